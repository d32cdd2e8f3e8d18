/* Network layers that round exactly as TFLite Micro's do. */
#ifndef ARMLET_LAYERS_H
#define ARMLET_LAYERS_H

#include "armlet_dense.h"
#include "armlet_math.h"

typedef struct {
    int32_t bias, multiplier; /* The multiplier is in Q31. */
    int32_t exponent;
} dense_unit;

ARMLET_INLINE int32_t multiply_q31(int32_t a, int32_t b)
{
    return (int32_t)(((int64_t)a * b + 0x40000000) >> 31);
}

/* Halves round away from zero. */
ARMLET_INLINE int32_t round_shift(int32_t value, int shift)
{
    if (shift > 31) return 0;
    int32_t size = (int32_t)((magnitude(value) + ((uint32_t)1 << shift >> 1)) >> shift);
    return value < 0 ? -size : size;
}

/* `wide` is scratch for the inputs, rounded up to a multiple of four. */
static inline void dense(const int8_t *input, int inputs, int16_t *wide, const int8_t *weights,
                         const dense_unit *unit, int8_t *output, int outputs, int zero_point, int lowest, int highest)
{
    int count = 0;
    for (; count < inputs; count++) wide[count] = input[count];
    for (; count % 4; count++) wide[count] = 0;
    while (outputs) {
        int32_t sums[4];
        sums[0] = sums[1] = sums[2] = sums[3] = 0;
        weights = dense_four(wide, count, weights, sums);
        for (int i = 0; i < 4 && outputs; i++, unit++, outputs--) {
            int32_t value = sums[i] + unit->bias;
            if (unit->exponent > 0) {
                value = multiply_q31((int32_t)((uint32_t)value << unit->exponent), unit->multiplier);
            } else {
                value = round_shift(multiply_q31(value, unit->multiplier), (int)-unit->exponent);
            }
            value += zero_point;
            *output++ = (int8_t)(value < lowest ? lowest : value > highest ? highest : value);
        }
    }
}

/* 1 / (1 + fraction), both in Q31: three Newton steps in Q29, from 48/17 - 32/17 x. */
ARMLET_INLINE int32_t reciprocal_q31(uint32_t one_and_fraction)
{
    int32_t half = (int32_t)(one_and_fraction >> 1);
    int32_t estimate = 1515870810 + multiply_q31(half, -1010580540);
    for (int step = 0; step < 3; step++) {
        estimate += 4 * multiply_q31(estimate, 0x20000000 - multiply_q31(half, estimate));
    }
    return estimate >= 0x40000000 ? INT32_MAX : 2 * estimate;
}

/* `exponentials` is in Q31, by distance below the largest input; beyond `known` they are zero. */
static inline void softmax(const int8_t *input, int count, const int32_t *exponentials, int known, int8_t *output)
{
    int largest = INT8_MIN;
    uint32_t total = 0; /* Q19 */
    for (int i = 0; i < count; i++) {
        if (input[i] > largest) largest = input[i];
    }
    for (int i = 0; i < count; i++) {
        if (largest - input[i] < known) total += (uint32_t)round_shift(exponentials[largest - input[i]], 12);
    }
    int zeros = leading_zeros(total);
    int32_t scale = reciprocal_q31(total << zeros);
    for (int i = 0; i < count; i++) {
        int32_t share = largest - input[i] < known ? multiply_q31(exponentials[largest - input[i]], scale) : 0;
        output[i] = (int8_t)SATURATE(round_shift(share, 35 - zeros) - 128, 8);
    }
}

#endif
