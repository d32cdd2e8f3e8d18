/* The definition of the softmax. See ARMLET_SHARED in armlet_target.h for who includes it. */
#include "armlet_rescale.h"

#define NEWTON_STEPS 3
#define NEWTON_START 1515870810    /* 48/17, in Q29 */
#define NEWTON_SLOPE (-1010580540) /* -32/17, in Q29 */
#define Q29_ONE 0x20000000
#define SHARE_SHIFT 22 /* From Q31 to Q9. */

/* 1 / x in Q31, for x from 1 to 2 in Q31. Newton's method finds 1 / (x / 2) in Q29. */
ARMLET_INLINE int32_t reciprocal_q31(uint32_t x)
{
    int32_t half = (int32_t)(x >> 1);
    int32_t estimate = NEWTON_START + multiply_q31(half, NEWTON_SLOPE);
    for (int step = 0; step < NEWTON_STEPS; step++) {
        estimate += 4 * multiply_q31(estimate, Q29_ONE - multiply_q31(half, estimate)); /* From Q27 to Q29. */
    }
    return estimate >= 2 * Q29_ONE ? INT32_MAX : 2 * estimate;
}

/* `exponentials` is in Q31, by distance below the largest input. Beyond its `entries` they are zero. */
ARMLET_SHARED void armlet_softmax(const int8_t *input, int8_t *output, int count, const int32_t *exponentials,
                                  int entries)
{
    const int8_t *end = input + count;
    int largest = INT8_MIN;
    for (const int8_t *at = input; at < end; at++) {
        if (*at > largest) largest = *at;
    }
    uint32_t total = 0; /* Q19, and at least 1 */
    for (const int8_t *at = input; at < end; at++) {
        /* Each term is rounded from Q31 to Q19. */
        if (largest - *at < entries) total += ((uint32_t)exponentials[largest - *at] + 0x800) >> 12;
    }
    /* The shift grows by one for each doubling of the total. At 34, the total fills its 32 bits. */
    int shift = SHARE_SHIFT;
    while (shift < 34 && total >> (shift - 2)) shift++;
    int32_t scale = reciprocal_q31(total << (34 - shift));
    if (shift > SIGN_BIT) entries = 0; /* Every share rounds to zero. */
    for (; input < end; input++) {
        int32_t share = largest - *input < entries ? multiply_q31(exponentials[largest - *input], scale) >> shift : 0;
        *output++ = (int8_t)saturate_int8((share - 255) >> 1); /* (share + 1) / 2 - 128: rounded to Q8, as an int8. */
    }
}
