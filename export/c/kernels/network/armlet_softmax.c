#include "armlet_softmax.h"

#include "armlet_rescale.h"

/* 1 / x in Q31, for x from 1 to 2 in Q31: three Newton steps in Q29, from 48/17 - 16/17 x. */
ARMLET_INLINE int32_t reciprocal_q31(uint32_t x)
{
    int32_t half = (int32_t)(x >> 1);
    int32_t estimate = 1515870810 + multiply_q31(half, -1010580540);
    for (int step = 0; step < 3; step++) {
        estimate += 4 * multiply_q31(estimate, 0x20000000 - multiply_q31(half, estimate));
    }
    return estimate >= 0x40000000 ? INT32_MAX : 2 * estimate;
}

ARMLET_SHARED void armlet_softmax(const int8_t *input, int8_t *output, int count, const int32_t *exponentials,
                                  int known)
{
    const int8_t *end = input + count;
    int largest = INT8_MIN;
    for (const int8_t *at = input; at < end; at++) {
        if (*at > largest) largest = *at;
    }
    uint32_t total = 0; /* Q19, and at least 1 */
    for (const int8_t *at = input; at < end; at++) {
        if (largest - *at < known) total += ((uint32_t)exponentials[largest - *at] + 0x800) >> 12;
    }
    int shift = 22; /* Takes a share to Q9, and grows by one for each doubling of the total. */
    while (shift < 34 && total >> (shift - 2)) shift++;
    int32_t scale = reciprocal_q31(total << (34 - shift));
    if (shift > 31) known = 0;
    /* Rounds to Q8, and takes off 128. */
    for (; input < end; input++) {
        int32_t share = largest - *input < known ? multiply_q31(exponentials[largest - *input], scale) >> shift : 0;
        *output++ = (int8_t)saturate_int8((share - 255) >> 1);
    }
}
