/* int8 weights times int8 inputs that have been widened to 16 bits. */
#ifndef ARMLET_DENSE_H
#define ARMLET_DENSE_H

#include "armlet_simd.h"

/* Adds to four sums at once, so that each input is loaded once for four outputs.
 * For each four inputs, `weights` holds a word for each output, in the order 0, 2, 1, 3: that is
 * the order in which SXTB16 unpacks them. Returns the weights of the next four outputs. */
ARMLET_INLINE const int8_t *dense_four(const int16_t *inputs, int count, const int8_t *weights, int32_t *sums)
{
    int32_t a = sums[0], b = sums[1], c = sums[2], d = sums[3]; /* In registers. */
#if ARMLET_SIMD
    ARMLET_UNROLL_MORE
#endif
    for (int left = count / QUAD; left; left--) {
#if ARMLET_SIMD
        pair early = PAIR_AT(inputs), late = PAIR_AT(inputs + 2);
#define DENSE_ADD(sum, at)                                                           \
    sum = (int32_t)pair_dot32(pair_even_bytes(PAIR_AT(weights + at)), early,         \
                              pair_dot32(pair_odd_bytes(PAIR_AT(weights + at)), late, (uint32_t)sum))
#else
#define DENSE_ADD(sum, at)                                                           \
    sum += (int32_t)weights[at] * inputs[0] + (int32_t)weights[at + 2] * inputs[1] + \
           (int32_t)weights[at + 1] * inputs[2] + (int32_t)weights[at + 3] * inputs[3]
#endif
        DENSE_ADD(a, 0);
        DENSE_ADD(b, QUAD);
        DENSE_ADD(c, 2 * QUAD);
        DENSE_ADD(d, 3 * QUAD);
        weights += QUAD * QUAD;
        inputs += QUAD;
    }
    sums[0] = a;
    sums[1] = b;
    sums[2] = c;
    sums[3] = d;
    return weights;
}

#endif
