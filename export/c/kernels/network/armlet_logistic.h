/* The 16-bit logistic and tanh of recurrent layers. Both take units of 1 / (3 * 4096), and give Q15. */
#ifndef ARMLET_LOGISTIC_H
#define ARMLET_LOGISTIC_H

#include <stdbool.h>

#include "armlet_target.h"

#define Q12_TO_LOGISTIC 3 /* The factors that bring a value to those units. */
#define Q11_TO_LOGISTIC 6
#define LOGISTIC_LINES 256
#define LOGISTIC_LINE_BITS 9                  /* Each line covers 2^9 units. */
#define LOGISTIC_LIMIT (254 * (int32_t)512)   /* From the start of line 254 on, the result is the largest Q15. */
#define LOGISTIC_TO_Q15 10                    /* From Q25. */
#define TANH_INPUT_BITS 16                    /* tanh reads the table at twice its input. */

/* The logistic of a positive input in Q25, with half a Q15 step added, as straight lines. */
typedef struct {
    int32_t intercept, slope;
} logistic_line;

#if ARMLET_WEAK_SYMBOLS
extern const logistic_line armlet_logistic_lines[LOGISTIC_LINES];
#else
#include "armlet_logistic_table.h"
#endif

/* `is_small` promises a magnitude below LOGISTIC_LIMIT. */
ARMLET_INLINE int32_t logistic_q15(int32_t x, bool is_small)
{
    int32_t size = x < 0 ? -x : x;
    if (!is_small && size > LOGISTIC_LIMIT) size = LOGISTIC_LIMIT;
    logistic_line line = armlet_logistic_lines[size >> LOGISTIC_LINE_BITS];
    int32_t upper = (line.intercept + line.slope * size) >> LOGISTIC_TO_Q15;
    return x < 0 ? Q15_ONE - upper : upper;
}

/* 2 * logistic(2x) - 1. The last line is flat. */
ARMLET_INLINE int32_t tanh_q15(int32_t x)
{
    int32_t size = x < 0 ? -x : x;
#if ARMLET_DSP
    size = (int32_t)__builtin_arm_usat(size, TANH_INPUT_BITS);
#else
    if (size >> TANH_INPUT_BITS) size = UINT16_MAX;
#endif
    logistic_line line = armlet_logistic_lines[size >> (LOGISTIC_LINE_BITS - 1)];
    /* Minus one half in Q25, and minus half of the rounding that the line holds. */
    int32_t upper = (line.intercept + line.slope * 2 * size - 0x1000000 - 0x100) >> (LOGISTIC_TO_Q15 - 1);
    return x < 0 ? -upper : upper;
}

#endif
