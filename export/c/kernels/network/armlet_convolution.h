/* Dense and convolutional layers. */
#ifndef ARMLET_CONVOLUTION_H
#define ARMLET_CONVOLUTION_H

#include "armlet_matrix.h"
#include "armlet_weighted.h"

/* From sums to int8 outputs. `twin` takes those of the second vector, if the kernel took two. */
ARMLET_INLINE void requantise_sums(const weighted_layer *layer, const output_unit *unit, const int32_t *sums,
                                   int vectors, int8_t *output, int8_t *twin)
{
#if ARMLET_DSP
    for (int left = layer->outputs / QUAD; left; left--, sums += QUAD * vectors, unit += QUAD, output += QUAD, twin += QUAD) {
        ARMLET_UNROLL_FOUR
        for (int n = 0; n < QUAD; n++) {
            output_unit same = unit[n];
            output[n] = requantise(layer, sums[n], same);
            if (vectors > 1) twin[n] = requantise(layer, sums[QUAD + n], same);
        }
    }
    const output_unit *end = unit + layer->outputs % QUAD;
#else
    const output_unit *end = unit + layer->outputs;
#endif
    for (; unit < end; unit++, sums++) {
        output_unit same = *unit;
        *output++ = requantise(layer, sums[0], same);
        if (vectors > 1) *twin++ = requantise(layer, sums[QUAD], same);
    }
}

/* Takes a long input `quads` quads at a time, so that little of it is held widened. */
ARMLET_INLINE void dense(const weighted_layer *layer, matrix_kernel *multiply, int quads, const uint32_t *weights,
                         const output_unit *units, const int8_t *input, int8_t *output, int32_t *scratch)
{
    int padded = QUAD * quads_for(layer->outputs), earlier_parts = (layer->window.channels - 1) / (QUAD * quads);
    int32_t *sums = scratch, *wide = sums + padded, *more = wide + 1 + 2 * quads;
    int last = earlier_parts * QUAD * quads;
    widen(wide, quads, input + last, layer->window.channels - last, layer->window.zero_point);
    multiply(wide, weights + earlier_parts * quads * padded, sums, sums + padded);
    for (int part = 0; part < earlier_parts; part++, input += QUAD * quads, weights += quads * padded) {
        widen(wide, quads, input, QUAD * quads, layer->window.zero_point);
        multiply(wide, weights, more, more + padded);
        ARMLET_UNROLL_DSP
        for (int n = 0; n < layer->outputs; n++) sums[n] += more[n];
    }
    requantise_sums(layer, units, sums, 1, output, output);
}

ARMLET_INLINE bool is_tap_inside(const window_axis *axis, int position)
{
    return (!axis->padding && !axis->overhang) || (unsigned)position < (unsigned)axis->length;
}

/* Widens the values under the window. `patch` is room for them as bytes. */
ARMLET_INLINE void widen_window(const window_shape *window, const int8_t *image, int row, int column,
                                wide_vector *vector, int8_t *patch)
{
    const window_axis *down = &window->down, *across = &window->across;
    int channels = window->channels, count = window_taps(window) * channels;
    int top = row * down->stride - down->padding, left = column * across->stride - across->padding;
    bool is_one_run = across->dilation == 1 &&
                      (down->taps == 1 || (down->dilation == 1 && across->taps == across->length));
    bool whole = is_tap_inside(down, top) && is_tap_inside(down, top + (down->taps - 1) * down->dilation) &&
                 is_tap_inside(across, left) && is_tap_inside(across, left + (across->taps - 1) * across->dilation);
    int corner = (top * across->length + left) * channels;
    if (whole && is_one_run) {
        widen_bytes(vector, image + corner, count, window->zero_point);
    } else if (channels % QUAD == 0) {
        for (int y = top; y != top + down->taps * down->dilation; y += down->dilation) {
            for (int x = left; x != left + across->taps * across->dilation; x += across->dilation) {
                if (is_tap_inside(down, y) && is_tap_inside(across, x)) {
                    widen_bytes(vector, image + (y * across->length + x) * channels, channels, window->zero_point);
                } else {
                    widen_zeros(vector, channels / QUAD);
                }
            }
        }
    } else {
#define COPY_TAP(from, place) \
    copy_bytes(patch + (y * across->taps + x) * channels, (from) + tap_offset(window, place, y, x), channels)
        if (whole) {
            const int8_t *from = image + corner;
            OPAQUE(from);
            FOR_TAPS_INSIDE(window, &AT_ORIGIN, true, COPY_TAP(from, &AT_ORIGIN))
        } else {
            window_place place = place_at(window, row, column);
            fill_bytes(patch, window->zero_point, count);
            FOR_TAPS_INSIDE(window, &place, false, COPY_TAP(image, &place))
        }
        widen_bytes(vector, patch, count, window->zero_point);
    }
}

/* Computes the output's rows from `row` up to `end`. A last position that has no twin is done twice. */
ARMLET_INLINE void convolve(const weighted_layer *layer, matrix_kernel *multiply, const uint32_t *weights,
                            const output_unit *units, const int8_t *input, int8_t *output, int32_t *scratch,
                            int row, int end)
{
    const window_shape *window = &layer->window;
    int quads = quads_for(window_taps(window) * window->channels), columns = window->across.outputs, column = 0;
    int32_t *wide = scratch, *sums = wide + MATRIX_TWINS * (1 + 2 * quads);
    output += row * columns * layer->outputs;
    for (int left = (end - row) * columns; left > 0;) {
        int8_t *twin = left > 1 ? output + layer->outputs : output;
        for (int which = 0; which < MATRIX_TWINS; which++) {
            wide_vector vector = widen_start(wide + which, MATRIX_TWINS);
            widen_window(window, input, row, column, &vector, (int8_t *)sums);
            widen_finish(&vector);
            if (--left > 0 && (columns == 1 || ++column == columns)) {
                column = 0;
                row++;
            }
        }
        multiply(wide, weights, sums, sums + MATRIX_TWINS * QUAD * quads_for(layer->outputs));
        requantise_sums(layer, units, sums, MATRIX_TWINS, output, twin);
        output = MATRIX_TWINS > 1 ? twin + layer->outputs : twin;
    }
}

#endif
