/* What dense, convolutional and depthwise layers share: from an output's sum to its int8 value. */
#ifndef ARMLET_WEIGHTED_H
#define ARMLET_WEIGHTED_H

#include "armlet_rescale.h"
#include "armlet_window.h"

/* The output is (sum + bias) * fraction / 2^32 / 2^(shift + 1). */
typedef struct {
    int32_t bias;
    uint32_t fraction;
    int32_t shift;
} output_unit;

typedef struct {
    window_shape window;
    int outputs;
    output_range range;
    bool amplifies; /* Some unit's shift is negative, which is rare and takes longer. */
} weighted_layer;

ARMLET_INLINE int8_t requantise(const weighted_layer *layer, int32_t sum, output_unit unit)
{
    const output_range *range = &layer->range;
    int32_t value = sum + unit.bias;
    if (layer->amplifies && unit.shift < 0) {
        value = multiply_q32((int32_t)((uint32_t)value << ~unit.shift), unit.fraction);
        return clamp_output(saturate_int16(value) + range->zero_point, range);
    }
    bool is_relu = range->min == range->zero_point;
    if (ARMLET_THUMB1 && is_relu && value <= 0) return (int8_t)range->min;
    value = multiply_q32(value, unit.fraction);
    /* Halves round away from zero. Under a ReLU, those below zero do not matter. */
    if (!is_relu) value += value >> SIGN_BIT;
    return clamp_output(((value >> unit.shift) + 2 * range->zero_point + 1) >> 1, range);
}

#endif
