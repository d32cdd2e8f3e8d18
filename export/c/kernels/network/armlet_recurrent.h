/* The LSTM and the GRU. A matrix has each unit's gates side by side. The state starts from zero. */
#ifndef ARMLET_RECURRENT_H
#define ARMLET_RECURRENT_H

#include "armlet_logistic.h"
#include "armlet_matrix.h"
#include "armlet_rescale.h"

typedef struct {
    int steps, channels, units, zero_point;
    int output_step; /* `units`, or 0 to keep only the last step */
    scale_factor from_input[4], from_state[4], to_output;
    output_range range;
    /* The LSTM's cell, whose unit is 2^cell_power. */
    scale_factor to_cell;
    int cell_power;
    int32_t cell_lowest, cell_highest;
} recurrent_layer;

typedef struct {
    const uint32_t *from_input, *from_state;
    const int32_t *biases;
} recurrent_weights;

/* The product of a value and a Q15 gate, in the value's units. */
ARMLET_INLINE int32_t gated(int32_t gate, int32_t value)
{
    int32_t product = gate * value + 1;
    return (product + 2 * (product >> 31) + 0x4000) >> 15;
}

ARMLET_INLINE int32_t gate_share(int32_t sum, scale_factor factor)
{
    return saturate_int16(rescale(sum, factor));
}

ARMLET_INLINE void clear_words(int32_t *words, int count)
{
    for (const int32_t *end = words + count; words < end;) {
        *words++ = 0;
        KEEP_AS_LOOP(words);
    }
}

/* The gates are input, forget, cell and output. `sums` holds the input's, and further on the state's. */
ARMLET_INLINE int32_t lstm_gate(const recurrent_layer *layer, const int32_t *sums, const int32_t *biases, int gate)
{
    int32_t given = gate_share(sums[gate] + biases[gate], layer->from_input[gate]);
    return 3 * saturate_int16(given + gate_share(sums[4 * layer->units + gate], layer->from_state[gate]));
}

ARMLET_INLINE int8_t lstm_unit(const recurrent_layer *layer, const int32_t *sums, const int32_t *biases,
                               int32_t *cell)
{
    int32_t admit = logistic_q15(lstm_gate(layer, sums, biases, 0), true);
    int32_t added = saturate_int16(rescale(admit * tanh_q15(lstm_gate(layer, sums, biases, 2)), layer->to_cell));
    int32_t value = added + gated(logistic_q15(lstm_gate(layer, sums, biases, 1), true), *cell);
    value = saturate_int16(value);
    if (value < layer->cell_lowest) value = layer->cell_lowest;
    if (layer->cell_highest < INT16_MAX && value > layer->cell_highest) value = layer->cell_highest;
    *cell = value;
    int shift = 12 + layer->cell_power;
    int32_t squashed = tanh_q15(shift >= 0 ? value * ((int32_t)3 << shift) : (3 * value + ((int32_t)1 << ~shift)) >> -shift);
    int32_t show = logistic_q15(lstm_gate(layer, sums, biases, 3), true);
    return rescale_to_output(show * squashed, layer->to_output, &layer->range);
}

ARMLET_INLINE void lstm(const recurrent_layer *layer, matrix_kernel *multiply_input, matrix_kernel *multiply_state,
                        const recurrent_weights *weights, const int8_t *input, int8_t *output, int32_t *scratch)
{
    int units = layer->units;
    int32_t *given = scratch, *recalled = given + 4 * units, *cells = recalled + 4 * units, *wide = cells + units;
    clear_words(recalled, 5 * units);
    for (int step = 0; step < layer->steps; step++, input += layer->channels) {
        if (step) {
            widen(wide, quads_for(units), output, units, layer->range.zero_point);
            multiply_state(wide, weights->from_state, recalled, cells);
            output += layer->output_step;
        }
        widen(wide, quads_for(layer->channels), input, layer->channels, layer->zero_point);
        multiply_input(wide, weights->from_input, given, recalled);
        for (int n = 0; n < units; n++) {
            output[n] = lstm_unit(layer, given + 4 * n, weights->biases + 4 * n, cells + n);
        }
    }
}

/* The gates are update, reset and candidate, in Q11. Biases are the input's three, then the state's. */
ARMLET_INLINE int32_t gru_unit(const recurrent_layer *layer, const int32_t *given, const int32_t *recalled,
                               const int32_t *biases, int32_t state)
{
#define GRU_GIVEN(gate) gate_share(given[gate] + biases[gate], layer->from_input[gate])
#define GRU_RECALLED(gate) gate_share(recalled[gate] + biases[3 + gate], layer->from_state[gate])
    int32_t reset = logistic_q15(6 * saturate_int16(GRU_GIVEN(1) + GRU_RECALLED(1)), false);
    int32_t candidate = (tanh_q15(6 * saturate_int16(gated(reset, GRU_RECALLED(2)) + GRU_GIVEN(2))) + 1) >> 1;
    int32_t update = logistic_q15(6 * saturate_int16(GRU_GIVEN(0) + GRU_RECALLED(0)), false);
    return candidate + gated(update, saturate_int16(state - candidate));
}

/* The state is in Q14. */
ARMLET_INLINE void gru(const recurrent_layer *layer, matrix_kernel *multiply_input, matrix_kernel *multiply_state,
                       const recurrent_weights *weights, const int8_t *input, int8_t *output, int32_t *scratch)
{
    int units = layer->units, sums = 4 * quads_for(3 * units);
    int32_t *given = scratch, *recalled = given + sums, *states = recalled + sums;
    int32_t *wide = states + 4 * quads_for(units);
    clear_words(recalled, sums + 4 * quads_for(units));
    for (int step = 0; step < layer->steps; step++, input += layer->channels, output += layer->output_step) {
        if (step) {
            wide_vector vector = widen_start(wide, 1);
            for (const int32_t *quad = states; quad < wide; quad += 4) {
                widen_pair(&vector, quad[0], quad[2]);
                widen_pair(&vector, quad[1], quad[3]);
            }
            widen_finish(&vector);
            multiply_state(wide, weights->from_state, recalled, states);
        }
        widen(wide, quads_for(layer->channels), input, layer->channels, layer->zero_point);
        multiply_input(wide, weights->from_input, given, recalled);
        for (int n = 0; n < units; n++) {
            states[n] = gru_unit(layer, given + 3 * n, recalled + 3 * n, weights->biases + 6 * n, states[n]);
            if (layer->output_step || step == layer->steps - 1) {
                output[n] = rescale_to_output(states[n], layer->to_output, &layer->range);
            }
        }
    }
}

#endif
