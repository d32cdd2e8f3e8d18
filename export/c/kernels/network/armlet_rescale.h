/* Scaling by a fraction, rounded twice as TFLite Micro rounds it. */
#ifndef ARMLET_RESCALE_H
#define ARMLET_RESCALE_H

#include "armlet_target.h"

/* multiplier * 2^(exponent - 31). */
typedef struct {
    int32_t multiplier;
    int exponent;
} scale_factor;

/* An output's zero point, and the range that its activation leaves. */
typedef struct {
    int zero_point, lowest, highest;
} output_range;

ARMLET_INLINE int32_t saturate_int8(int32_t value)
{
#if ARMLET_DSP
    return (int32_t)__builtin_arm_ssat(value, 8);
#else
    return ARMLET_USUALLY((int8_t)value == value) ? value : (value >> 31) ^ INT8_MAX;
#endif
}

ARMLET_INLINE int32_t saturate_int16(int32_t value)
{
#if ARMLET_DSP
    return (int32_t)__builtin_arm_ssat(value, 16);
#else
    return ARMLET_USUALLY((int16_t)value == value) ? value : (value >> 31) ^ INT16_MAX;
#endif
}

/* The zero point is already in `value`. */
ARMLET_INLINE int8_t clamp_output(int32_t value, const output_range *range)
{
    value = saturate_int8(value);
    if (range->lowest > INT8_MIN && value < range->lowest) value = range->lowest;
    if (range->highest < INT8_MAX && value > range->highest) value = range->highest;
    return (int8_t)value;
}

/* a * b / 2^31. Halves round up. */
ARMLET_INLINE int32_t multiply_q31(int32_t a, int32_t b)
{
#if ARMLET_THUMB1
    int32_t a_high = a >> 16, a_low = (uint16_t)a, b_high = b >> 16, b_low = (uint16_t)b;
    int32_t first = a_high * b_low + (int32_t)((uint32_t)a_low * (uint32_t)b_low >> 16);
    int32_t second = a_low * b_high + (uint16_t)first;
    return (int32_t)(2 * (uint32_t)(a_high * b_high + (first >> 16)) + (uint32_t)(((second >> 14) + 1) >> 1));
#else
    return (int32_t)(((int64_t)a * b + 0x40000000) >> 31);
#endif
}

/* a * fraction / 2^32, for an even fraction of 2^31 or more. Halves round up. */
ARMLET_INLINE int32_t multiply_q32(int32_t a, uint32_t fraction)
{
#if ARMLET_DSP
    /* The instruction reads the fraction as signed, and so as one too small: adding `a` makes that up. */
    int32_t product;
    __asm__("smmlar %0, %1, %2, %1" : "=r"(product) : "r"(a), "r"(fraction));
    return product;
#else
    return multiply_q31(a, (int32_t)(fraction >> 1));
#endif
}

/* For a factor that is known when compiling. The exporter has checked that nothing overflows. */
ARMLET_INLINE int32_t rescale(int32_t value, scale_factor factor)
{
    if (factor.exponent > 0) value *= (int32_t)1 << factor.exponent;
    if (factor.multiplier == 0x40000000) {
        value = (value + 1) >> 1;
    } else if (factor.multiplier > 0x40000000) {
        value = multiply_q32(value, 2 * (uint32_t)factor.multiplier);
    } else {
        value = multiply_q31(value, factor.multiplier);
    }
    if (factor.exponent >= 0) return value;
    /* Here halves round away from zero. */
    return (value + (value >> 31) + ((int32_t)1 << (-factor.exponent - 1))) >> -factor.exponent;
}

ARMLET_INLINE int8_t rescale_to_output(int32_t value, scale_factor factor, const output_range *range)
{
    return clamp_output(rescale(value, factor) + range->zero_point, range);
}

#endif
