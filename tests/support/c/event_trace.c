/* Frames on standard input; each event out. The end of the input ends what is under way. */
#include <stdio.h>

#include "armlet.h"

static armlet_state state;

static void take(const armlet_decision *decision)
{
    armlet_event event;
    if (!armlet_take_event(&state, decision, &event)) return;
    printf("%u %u %u %u\n", (unsigned)event.start, (unsigned)event.duration, (unsigned)event.peak, event.class_index);
}

int main(void)
{
    armlet_decision decision;
    int16_t frame[ARMLET_CHANNELS];
    armlet_init(&state);
    while (fread(frame, sizeof frame, 1, stdin)) {
        if (armlet_push(&state, frame, &decision)) take(&decision);
    }
#if ARMLET_WHOLE_GESTURES
    if (armlet_end_gesture(&state, &decision)) take(&decision);
#endif
    take(NULL);
    return 0;
}
