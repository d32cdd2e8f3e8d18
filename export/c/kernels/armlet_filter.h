/* Biquad sections in direct form I. Coefficients are in Q28, and samples in Q12 counts. */
#ifndef ARMLET_FILTER_H
#define ARMLET_FILTER_H

#include <stdbool.h>

#include "armlet_simd.h"

#define COEFFICIENT_BITS 28
#define COEFFICIENT_FRACTION 0x0FFFFFFF

typedef struct {
    int32_t b0, b1, b2, a1, a2;
} biquad;

/* A section's state: its last two inputs and outputs, and the bits that rounding dropped. */
enum { LAST_IN, EARLIER_IN, LAST_OUT, EARLIER_OUT, REMAINDER, BIQUAD_STATE };

/* The first sample is taken to have always been there, so that an offset causes no start-up transient. */
ARMLET_HELPER int32_t filter(const biquad *section, int sections, int32_t (*memory)[BIQUAD_STATE], int32_t x,
                             bool is_first)
{
    const int32_t limit = (int32_t)1 << 30; /* Outputs saturate at 31 bits. */
    for (; sections--; section++, memory++) {
        int32_t *past = *memory;
        if (is_first) {
            past[LAST_IN] = past[EARLIER_IN] = x;
            past[LAST_OUT] = past[EARLIER_OUT] = section->b0 + section->b1 + section->b2 ? x : 0;
            past[REMAINDER] = 0;
        }
        /* Error feedback: the remainder is carried on, so the output cannot stick in a dead band. */
        int64_t total = past[REMAINDER] + (int64_t)section->b0 * x + (int64_t)section->b1 * past[LAST_IN] +
                        (int64_t)section->b2 * past[EARLIER_IN] + (int64_t)-section->a1 * past[LAST_OUT] +
                        (int64_t)-section->a2 * past[EARLIER_OUT];
        past[REMAINDER] = (int32_t)(total & COEFFICIENT_FRACTION);
        past[EARLIER_IN] = past[LAST_IN];
        past[LAST_IN] = x;
        past[EARLIER_OUT] = past[LAST_OUT];
        total >>= COEFFICIENT_BITS;
        past[LAST_OUT] = x = total < -limit ? -limit : total >= limit ? limit - 1 : (int32_t)total;
    }
    return x;
}

#endif
