/* A model on frames in memory, for targets with no standard streams. support/linking.py fills in the names. */
#include "model_name.h"

/* Writes each decision's fields, scores and features, and then its event. Returns how many words that is. */
int32_t run_model_name(const int16_t *frames, int32_t count, int32_t *out)
{
    static model_name_state state;
    model_name_decision decision;
    int32_t *next = out;
    model_name_init(&state);
    for (int32_t at = 0; at <= count; at++) {
#if MODEL_NAME_WHOLE_GESTURES
        if (at == count && !model_name_end_gesture(&state, &decision)) break;
#else
        if (at == count) break;
#endif
        if (at < count && !model_name_push(&state, frames + at * MODEL_NAME_CHANNELS, &decision)) continue;
        *next++ = (int32_t)decision.sample;
        *next++ = decision.class_index;
        *next++ = decision.raw_class_index;
        *next++ = decision.confidence;
        *next++ = decision.effort;
        for (int k = 0; k < MODEL_NAME_CLASSES; k++) *next++ = state.scores[k];
        for (int i = 0; i < MODEL_NAME_FEATURES; i++) *next++ = state.features[i];
#if MODEL_NAME_HAS_EVENTS
        model_name_event event;
        *next++ = model_name_take_event(&state, &decision, &event) ? (int32_t)event.duration : 0;
#endif
    }
    return (int32_t)(next - out);
}
