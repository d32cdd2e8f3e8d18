/* The 16-bit logistic and tanh of recurrent layers. Both take units of 1 / (3 * 4096), and give Q15. */
#ifndef ARMLET_LOGISTIC_H
#define ARMLET_LOGISTIC_H

#include <stdbool.h>

#include "armlet_target.h"

/* The logistic in Q25, with half a Q15 step added, as a line for each 512 units. */
typedef struct {
    int32_t intercept, slope;
} logistic_line;

extern const logistic_line armlet_logistic_lines[256];

/* `is_small` promises a size below 254 * 512. */
ARMLET_INLINE int32_t logistic_q15(int32_t thirds, bool is_small)
{
    int32_t size = thirds < 0 ? -thirds : thirds;
    if (!is_small && size > 254 * (int32_t)512) size = 254 * (int32_t)512;
    logistic_line line = armlet_logistic_lines[size >> 9];
    int32_t upper = (line.intercept + line.slope * size) >> 10;
    return thirds < 0 ? 32768 - upper : upper;
}

/* 2 * logistic(2x) - 1. The last line is level. */
ARMLET_INLINE int32_t tanh_q15(int32_t thirds)
{
    int32_t size = thirds < 0 ? -thirds : thirds;
#if ARMLET_DSP
    size = (int32_t)__builtin_arm_usat(size, 16);
#else
    if (size >> 16) size = 0xFFFF;
#endif
    logistic_line line = armlet_logistic_lines[size >> 8];
    /* Less one half, and less half of the rounding that the line holds. */
    int32_t upper = (line.intercept + line.slope * 2 * size - 0x1000000 - 0x100) >> 9;
    return thirds < 0 ? -upper : upper;
}

#endif
