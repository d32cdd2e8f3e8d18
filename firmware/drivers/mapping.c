/* From the ADC's counts to the model's input. */
#include "drivers.h"

#define DRIFT_LIMIT 16384
#define DRIFT_SHIFT 8

/* input = ((count - zero) * gain + bias) / 2^shift */
static const struct {
    int32_t zero, gain, bias, shift;
} mappings[ARMLET_CHANNELS] = CHANNEL_MAPPINGS;

void map_frame(const int32_t *raw, int16_t *frame, bool is_first)
{
    /* An electrode's DC offset can be far beyond 16 bits. It is tracked and removed if the model ignores offsets. */
    static int32_t drift[EMG_CHANNELS];
    for (int c = 0; c < ARMLET_CHANNELS; c++) {
        int64_t wide = ((int64_t)(raw[c] - mappings[c].zero) * mappings[c].gain + mappings[c].bias) >> mappings[c].shift;
        int32_t input = wide > 1 << 29 ? 1 << 29 : wide < -(1 << 29) ? -(1 << 29) : (int32_t)wide;
        if (REMOVES_DRIFT && c < EMG_CHANNELS) {
            if (is_first) drift[c] = input > DRIFT_LIMIT || input < -DRIFT_LIMIT ? input : 0;
            input -= drift[c];
            if (input > DRIFT_LIMIT) drift[c] += (input - DRIFT_LIMIT) >> DRIFT_SHIFT;
            if (input < -DRIFT_LIMIT) drift[c] -= (-DRIFT_LIMIT - input) >> DRIFT_SHIFT;
        }
        frame[c] = (int16_t)(input > INT16_MAX ? INT16_MAX : input < INT16_MIN ? INT16_MIN : input);
    }
}
