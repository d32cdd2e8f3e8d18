/* Depthwise convolution. Weights are by tap and output. */
#ifndef ARMLET_DEPTHWISE_H
#define ARMLET_DEPTHWISE_H

#include "armlet_bytes.h"
#include "armlet_weighted.h"

#if ARMLET_DSP
/* The memory clobber stops the compiler from loading every tap at once, and running out of registers. */
ARMLET_INLINE void add_four_products(int32_t *sums, const int8_t *values, int zero_point, const int8_t *weights)
{
    int32_t inputs = FOUR_BYTES_AT(values), taps = FOUR_BYTES_AT(weights);
    int32_t offset = two_lanes(-zero_point, -zero_point);
#define ADD_LANES(low, high, a, b)                                     \
    __asm__ volatile("smlabb %0, %2, %3, %0\n\tsmlatt %1, %2, %3, %1" \
                     : "+&r"(sums[low]), "+r"(sums[high]) : "r"(a), "r"(b) : "memory")
    /* The even bytes are channels 0 and 2, and the odd bytes 1 and 3. */
    ADD_LANES(0, 2, add_even_bytes(offset, inputs), pair_even_bytes(taps));
    ADD_LANES(1, 3, add_odd_bytes(offset, inputs), pair_odd_bytes(taps));
}
#endif

ARMLET_INLINE void depthwise_place(const weighted_layer *layer, const window_place *place, bool whole,
                                   const int8_t *weights, const output_unit *units, const int8_t *input,
                                   int8_t *output)
{
    const window_shape *window = &layer->window;
#define TAP_VALUES (input + tap_offset(window, place, y, x))
#define TAP_WEIGHTS (weights + (y * window->across.taps + x) * layer->outputs)
    int left = window->channels;
#if ARMLET_DSP
    for (; layer->outputs == window->channels && left >= QUAD; left -= QUAD, input += QUAD, weights += QUAD) {
        int32_t sums[QUAD] = {0, 0, 0, 0};
        OPAQUE(input);
        OPAQUE(weights);
        FOR_TAPS_INSIDE(window, place, whole, add_four_products(sums, TAP_VALUES, window->zero_point, TAP_WEIGHTS))
        ARMLET_UNROLL_FOUR
        for (int n = 0; n < QUAD; n++) *output++ = requantise(layer, sums[n], *units++);
    }
#endif
    for (; left; left--, input++) {
        for (int copies = layer->outputs / window->channels; copies; copies--, weights++) {
            int32_t sum = 0;
            OPAQUE(input);
            OPAQUE(weights);
            FOR_TAPS_INSIDE(window, place, whole, sum += *TAP_WEIGHTS * (*TAP_VALUES - window->zero_point))
            *output++ = requantise(layer, sum, *units++);
        }
    }
}

/* Computes the output's rows from `row` up to `end`. */
ARMLET_INLINE void depthwise(const weighted_layer *layer, const int8_t *weights, const output_unit *units,
                             const int8_t *input, int8_t *output, int row, int end)
{
    int columns = layer->window.across.outputs;
    for (output += row * columns * layer->outputs; row < end; row++) {
        for (int column = 0; column < columns; column++, output += layer->outputs) {
            window_place place = place_at(&layer->window, row, column);
            if (is_whole(&layer->window, &place)) {
                const int8_t *corner = input + tap_offset(&layer->window, &place, 0, 0);
                depthwise_place(layer, &AT_ORIGIN, true, weights, units, corner, output);
            } else {
                depthwise_place(layer, &place, false, weights, units, input, output);
            }
        }
    }
}

#endif
