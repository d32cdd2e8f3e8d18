/* The int8 softmax. Its outputs are 256 * probability - 128. */
#ifndef ARMLET_SOFTMAX_H
#define ARMLET_SOFTMAX_H

#include "armlet_target.h"

#if ARMLET_WEAK_SYMBOLS
void armlet_softmax(const int8_t *input, int8_t *output, int count, const int32_t *exponentials, int entries);
#else
#include "armlet_softmax_body.h"
#endif

#endif
