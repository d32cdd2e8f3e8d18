/* Frames on standard input; each decision's sample, class, confidence, scores and features out. */
#include <stdio.h>

#include "armlet.h"

int main(void)
{
    static armlet_state state;
    armlet_decision decision;
    int16_t frame[ARMLET_CHANNELS];
    armlet_init(&state);
    while (fread(frame, sizeof frame, 1, stdin)) {
        if (!armlet_push(&state, frame, &decision)) continue;
        int32_t head[] = {(int32_t)decision.sample, decision.class_index, decision.confidence};
        fwrite(head, sizeof head, 1, stdout);
        fwrite(state.scores, sizeof(int32_t), ARMLET_CLASSES, stdout);
        fwrite(state.features, sizeof state.features, 1, stdout);
    }
    for (int k = 0; k < ARMLET_CLASSES; k++) fprintf(stderr, "%s\n", armlet_labels[k]);
    return 0;
}
