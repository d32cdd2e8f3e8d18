#ifndef ARMLET_SOFTMAX_H
#define ARMLET_SOFTMAX_H

#include <stdint.h>

/* `exponentials` is in Q31, by distance below the largest input; beyond `known` they are zero. */
void armlet_softmax(const int8_t *input, int8_t *output, int count, const int32_t *exponentials, int known);

#endif
