/* Moving bytes at any alignment, with no C library. */
#ifndef ARMLET_BYTES_H
#define ARMLET_BYTES_H

#include <stdbool.h>

#include "armlet_target.h"

#if defined(__GNUC__)
/* Hides a variable's value from the compiler, which then leaves a loop as it is written: it neither
 * calls a small, slow memcpy for it, nor spends a register on each address in it. */
#define KEEP_AS_LOOP(variable) __asm__("" : "+r"(variable))
#else
#define KEEP_AS_LOOP(variable) (void)(variable)
#endif

#if ARMLET_DSP
typedef int32_t __attribute__((may_alias, aligned(1))) four_bytes;
#define WORDS_SUIT(a, b, count) true
#elif ARMLET_THUMB1
typedef int32_t __attribute__((may_alias)) four_bytes;
#define WORDS_SUIT(a, b, count) ((count) >= 8 && ((uintptr_t)(a) | (uintptr_t)(b)) % 4 == 0)
#endif
#define FOUR_BYTES_AT(address) (*(four_bytes *)(uintptr_t)(address))

/* The two may overlap if `target` is the lower. */
ARMLET_INLINE void copy_bytes(int8_t *target, const int8_t *source, int count)
{
#ifdef WORDS_SUIT
    if (WORDS_SUIT(target, source, count)) {
        ARMLET_UNROLL_FOUR
        for (int left = count / 4; left; left--, target += 4, source += 4) {
            int32_t word = FOUR_BYTES_AT(source);
            KEEP_AS_LOOP(word);
            FOUR_BYTES_AT(target) = word;
        }
        count %= 4;
    }
#endif
    ARMLET_UNROLL_FOUR
    for (int n = 0; n < count; n++) {
        int value = source[n];
        KEEP_AS_LOOP(value);
        target[n] = (int8_t)value;
    }
}

ARMLET_INLINE void fill_bytes(int8_t *target, int value, int count)
{
#ifdef WORDS_SUIT
    if (WORDS_SUIT(target, 0, count)) {
        for (int left = count / 4; left; left--, target += 4) {
            FOUR_BYTES_AT(target) = (int32_t)((uint8_t)value * 0x01010101u);
            KEEP_AS_LOOP(target);
        }
        count %= 4;
    }
#endif
    while (count--) {
        *target++ = (int8_t)value;
        KEEP_AS_LOOP(target);
    }
}

ARMLET_INLINE bool same_bytes(const int8_t *a, const int8_t *b, int count)
{
    int32_t differences = 0;
#ifdef WORDS_SUIT
    if (WORDS_SUIT(a, b, count)) {
        ARMLET_UNROLL_FOUR
        for (int left = count / 4; left; left--, a += 4, b += 4) {
            differences |= FOUR_BYTES_AT(a) ^ FOUR_BYTES_AT(b);
        }
        count %= 4;
    }
#endif
    while (count--) differences |= *a++ ^ *b++;
    return !differences;
}

#if ARMLET_DSP
/* Adds bytes 0 and 2, or 1 and 3, of a word to the two 16-bit lanes of `lanes`. */
ARMLET_INLINE int32_t add_even_bytes(int32_t lanes, int32_t word)
{
    __asm__("sxtab16 %0, %1, %2" : "=r"(lanes) : "r"(lanes), "r"(word));
    return lanes;
}

ARMLET_INLINE int32_t add_odd_bytes(int32_t lanes, int32_t word)
{
    __asm__("sxtab16 %0, %1, %2, ror #8" : "=r"(lanes) : "r"(lanes), "r"(word));
    return lanes;
}
#endif

ARMLET_INLINE int32_t two_lanes(int32_t low, int32_t high)
{
    return (int32_t)((uint16_t)low | (uint32_t)high << 16);
}

#endif
