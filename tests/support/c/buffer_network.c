/* The same as buffer_trace.c, for a network: writes its outputs for each input. */
#include "model_name.h"

int32_t run_model_name(const int8_t *inputs, int32_t count, int32_t *out)
{
    int8_t output[MODEL_NAME_OUTPUT_SIZE];
    for (int32_t at = 0; at < count; at++) {
        model_name_invoke(inputs + at * MODEL_NAME_INPUT_SIZE, output);
        for (int k = 0; k < MODEL_NAME_OUTPUT_SIZE; k++) *out++ = output[k];
    }
    return count * MODEL_NAME_OUTPUT_SIZE;
}
