/* Frames on standard input; each decision's fields, scores and features out.
 * For a model of whole gestures, a frame that begins with GESTURE_MARK ends the gesture. */
#include <stdio.h>

#include "armlet.h"

#define GESTURE_MARK 12345

int main(void)
{
    static armlet_state state;
    armlet_decision decision;
    int16_t frame[ARMLET_CHANNELS];
    armlet_init(&state);
    while (fread(frame, sizeof frame, 1, stdin)) {
#if ARMLET_WHOLE_GESTURES
        if (!(frame[0] == GESTURE_MARK ? armlet_end_gesture(&state, &decision) : armlet_push(&state, frame, &decision))) continue;
#else
        if (!armlet_push(&state, frame, &decision)) continue;
#endif
        int32_t head[] = {
            (int32_t)decision.sample, decision.class_index, decision.raw_class_index, decision.confidence, decision.effort,
        };
        fwrite(head, sizeof head, 1, stdout);
        fwrite(state.scores, sizeof(int32_t), ARMLET_CLASSES, stdout);
        fwrite(state.features, sizeof state.features, 1, stdout);
    }
    for (int k = 0; k < ARMLET_CLASSES; k++) fprintf(stderr, "%s\n", armlet_labels[k]);
    return 0;
}
