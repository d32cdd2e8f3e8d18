/* An int8 matrix times one or two vectors: the hot loop of dense, convolutional and recurrent layers.
 *
 * A vector is widened once. Each four values (a quad) become two words of 16-bit lanes, in the order
 * 0, 2, 1, 3 in which SXTB16 unpacks them. One word stands before the quads: -128 times their sum.
 * Twins, which are two vectors that share each load of the weights, alternate word by word.
 *
 * The matrix comes in blocks of four outputs, with two words of weights for each word of the vector.
 * A 16-bit lane holds one input's weights for two outputs, as 256 * odd + even + 128. So one product with
 * the lane as it is, and one with its top byte, give both sums, and only half the weights need unpacking:
 *
 *     odd sum = sum(x * top byte)      even sum = sum(x * lane) - 256 * odd sum - 128 * sum(x)
 *
 * That is exact modulo 2^32, and so exact, as the exporter has checked that every sum fits.
 */
#ifndef ARMLET_MATRIX_H
#define ARMLET_MATRIX_H

#include "armlet_bytes.h"

#define BYTE_BITS 8

/* Writes sums up to `end`: four for each block, or for twins four of the one and then four of the other.
 * MATRIX_KERNEL(name, quads) defines one for a length of vector, and MATRIX_TWIN_KERNEL one that takes
 * MATRIX_TWINS vectors at once. */
typedef void matrix_kernel(const int32_t *wide, const uint32_t *weights, int32_t *sums, const int32_t *end);

#define MATRIX_ASSEMBLY(name, quads, body)                                                               \
    static __attribute__((naked, noinline)) void name(                                                   \
        __attribute__((unused)) const int32_t *wide, __attribute__((unused)) const uint32_t *weights,    \
        __attribute__((unused)) int32_t *sums, __attribute__((unused)) const int32_t *end)               \
    {                                                                                                    \
        __asm__(".syntax unified\n" body(#quads) ".ltorg\n");                                            \
    }

#if ARMLET_DSP
#include "armlet_matrix_dsp.h"
#define MATRIX_TWINS 2 /* How many vectors a twin kernel takes. */
#define MATRIX_KERNEL(name, quads) MATRIX_ASSEMBLY(name, quads, DSP_SINGLE)
#define MATRIX_TWIN_KERNEL(name, quads) MATRIX_ASSEMBLY(name, quads, DSP_TWIN)
#else
#define MATRIX_TWINS 1
#define MATRIX_TWIN_KERNEL MATRIX_KERNEL
#if ARMLET_THUMB1
#include "armlet_matrix_thumb1.h"
#define MATRIX_KERNEL(name, quads) MATRIX_ASSEMBLY(name, quads, THUMB1_SINGLE)
#else
#define MATRIX_KERNEL(name, quads)                                                                    \
    static void name(const int32_t *wide, const uint32_t *weights, int32_t *sums, const int32_t *end) \
    {                                                                                                 \
        for (; sums < end; sums += QUAD, weights += QUAD * (quads)) multiply_block(wide, quads, weights, sums); \
    }

ARMLET_INLINE void multiply_block(const int32_t *wide, int quads, const uint32_t *weights, int32_t *sums)
{
    uint32_t whole[2] = {(uint32_t)wide[0], (uint32_t)wide[0]}, odd[2] = {0, 0};
    for (int word = 1; word <= 2 * quads; word++) {
        int32_t low = (int16_t)wide[word], high = wide[word] >> LANE_BITS;
        ARMLET_UNROLL_FOUR
        for (int half = 0; half < 2; half++, weights++) {
            int32_t for_low = (int16_t)*weights, for_high = (int32_t)*weights >> LANE_BITS;
            whole[half] += (uint32_t)(low * for_low) + (uint32_t)(high * for_high);
            odd[half] += (uint32_t)(low * (for_low >> BYTE_BITS) + high * (for_high >> BYTE_BITS));
        }
    }
    for (int half = 0; half < 2; half++) {
        *sums++ = (int32_t)(whole[half] - (odd[half] << BYTE_BITS));
        *sums++ = (int32_t)odd[half];
    }
}
#endif
#endif

ARMLET_INLINE int quads_for(int count)
{
    return (count + (QUAD - 1)) / QUAD;
}

/* A vector while it is being widened. */
typedef struct {
    int32_t *head, *next;
    int stride; /* 2 for one of twins */
    uint32_t total;
} wide_vector;

ARMLET_INLINE wide_vector widen_start(int32_t *wide, int stride)
{
    wide_vector vector = {wide, wide + stride, stride, 0};
    return vector;
}

ARMLET_INLINE void widen_pair(wide_vector *vector, int32_t low, int32_t high)
{
    *vector->next = two_lanes(low, high);
    vector->next += vector->stride;
    vector->total += (uint32_t)(low + high);
}

/* Appends values minus their zero point, and zeros up to a whole quad. */
ARMLET_INLINE void widen_bytes(wide_vector *vector, const int8_t *values, int count, int zero_point)
{
#if ARMLET_DSP
    int32_t offset = two_lanes(-zero_point, -zero_point);
    ARMLET_UNROLL_MORE
    for (int left = count / QUAD; left; left--, values += QUAD, vector->next += 2 * vector->stride) {
        int32_t word = FOUR_BYTES_AT(values);
        int32_t even = add_even_bytes(offset, word), odd = add_odd_bytes(offset, word);
        vector->next[0] = even;
        vector->next[vector->stride] = odd;
        vector->total = pair_dot32(even, PAIR_ONES, pair_dot32(odd, PAIR_ONES, vector->total));
    }
#else
    for (int left = count / QUAD; left; left--, values += QUAD) {
        widen_pair(vector, values[0] - zero_point, values[2] - zero_point);
        widen_pair(vector, values[1] - zero_point, values[3] - zero_point);
    }
#endif
    if (count % QUAD) {
        widen_pair(vector, values[0] - zero_point, count % QUAD > 2 ? values[2] - zero_point : 0);
        widen_pair(vector, count % QUAD > 1 ? values[1] - zero_point : 0, 0);
    }
}

ARMLET_INLINE void widen_zeros(wide_vector *vector, int quads)
{
    ARMLET_UNROLL_DSP
    for (int left = quads; left; left--) {
        widen_pair(vector, 0, 0);
        widen_pair(vector, 0, 0);
        OPAQUE(vector->next);
    }
}

ARMLET_INLINE void widen_finish(const wide_vector *vector)
{
    *vector->head = (int32_t)(0 - (vector->total << 7)); /* -128 times the sum. */
}

/* A whole single vector, of `quads` quads. */
ARMLET_INLINE void widen(int32_t *wide, int quads, const int8_t *values, int count, int zero_point)
{
    wide_vector vector = widen_start(wide, 1);
    widen_bytes(&vector, values, count, zero_point);
    widen_zeros(&vector, quads - quads_for(count));
    widen_finish(&vector);
}

#endif
