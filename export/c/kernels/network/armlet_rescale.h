/* Scaling by a fraction, rounded twice as TFLite Micro rounds it. */
#ifndef ARMLET_RESCALE_H
#define ARMLET_RESCALE_H

#include "armlet_target.h"

#define Q31_BITS 31
#define Q31_HALF 0x40000000

/* multiplier * 2^(exponent - 31). */
typedef struct {
    int32_t multiplier;
    int exponent;
} scale_factor;

/* An output's zero point, and the range that its activation leaves. */
typedef struct {
    int zero_point, min, max;
} output_range;

ARMLET_INLINE int32_t saturate_int8(int32_t value)
{
#if ARMLET_DSP
    return (int32_t)__builtin_arm_ssat(value, 8 /* bits */);
#else
    return ARMLET_LIKELY((int8_t)value == value) ? value : (value >> SIGN_BIT) ^ INT8_MAX;
#endif
}

ARMLET_INLINE int32_t saturate_int16(int32_t value)
{
#if ARMLET_DSP
    return (int32_t)__builtin_arm_ssat(value, 16 /* bits */);
#else
    return ARMLET_LIKELY((int16_t)value == value) ? value : (value >> SIGN_BIT) ^ INT16_MAX;
#endif
}

/* The zero point is already in `value`. */
ARMLET_INLINE int8_t clamp_output(int32_t value, const output_range *range)
{
    value = saturate_int8(value);
    if (range->min > INT8_MIN && value < range->min) value = range->min;
    if (range->max < INT8_MAX && value > range->max) value = range->max;
    return (int8_t)value;
}

/* a * b / 2^31. Halves round up. */
ARMLET_INLINE int32_t multiply_q31(int32_t a, int32_t b)
{
#if ARMLET_THUMB1 /* It has no 64-bit product, so this multiplies 16-bit halves. */
    int32_t a_high = a >> LANE_BITS, a_low = (uint16_t)a, b_high = b >> LANE_BITS, b_low = (uint16_t)b;
    int32_t first = a_high * b_low + (int32_t)((uint32_t)a_low * (uint32_t)b_low >> LANE_BITS);
    int32_t second = a_low * b_high + (uint16_t)first;
    /* `second` is in units of 2^16, so a shift by 14 leaves the result and one bit for rounding. */
    return (int32_t)(2 * (uint32_t)(a_high * b_high + (first >> LANE_BITS)) + (uint32_t)(((second >> 14) + 1) >> 1));
#else
    return (int32_t)(((int64_t)a * b + Q31_HALF) >> Q31_BITS);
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
    if (factor.multiplier == Q31_HALF) {
        value = (value + 1) >> 1;
    } else if (factor.multiplier > Q31_HALF) {
        value = multiply_q32(value, 2 * (uint32_t)factor.multiplier);
    } else {
        value = multiply_q31(value, factor.multiplier);
    }
    if (factor.exponent >= 0) return value;
    /* Here halves round away from zero. */
    return (value + (value >> SIGN_BIT) + ((int32_t)1 << (-factor.exponent - 1))) >> -factor.exponent;
}

ARMLET_INLINE int8_t rescale_to_output(int32_t value, scale_factor factor, const output_range *range)
{
    return clamp_output(rescale(value, factor) + range->zero_point, range);
}

#endif
