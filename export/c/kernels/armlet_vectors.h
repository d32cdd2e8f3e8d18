/* An input against stored int8 vectors, which are in the order that `dense_four` reads. */
#ifndef ARMLET_VECTORS_H
#define ARMLET_VECTORS_H

#include "armlet_dense.h"

ARMLET_HELPER int32_t squared_length(const int16_t *inputs, int count)
{
    int32_t sum = 0;
    for (int i = 0; i < count; i++) sum += (int32_t)inputs[i] * inputs[i];
    return sum;
}

/* Writes the dot products with the next four vectors, and returns the vectors after them. */
ARMLET_HELPER const int8_t *dot_four(const int16_t *inputs, int count, const int8_t *vectors, int32_t *dots)
{
    for (int i = 0; i < QUAD; i++) dots[i] = 0;
    return dense_four(inputs, count, vectors, dots);
}

#endif
