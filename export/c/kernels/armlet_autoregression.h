/* Autoregressive coefficients by Levinson's recursion. */
#ifndef ARMLET_AUTOREGRESSION_H
#define ARMLET_AUTOREGRESSION_H

#include "armlet_math.h"

#define AR_BITS 26        /* The coefficients are in Q26. */
#define AR_ENERGY_BITS 30 /* The autocorrelation is scaled so that lag 0 has so many bits. */
#define AR_MAX_ORDER 6
#define AR_NOISE_BITS 17  /* White noise of 2^-17 of the energy keeps the equations well-posed. */

ARMLET_INLINE int32_t multiply_ar(int32_t a, int32_t b)
{
    return (int32_t)(((int64_t)a * b + ((int32_t)1 << (AR_BITS - 1))) >> AR_BITS);
}

/* From the sums of products at lags 0 to `order`, writes 1, a[1], ... a[order] in Q26. */
ARMLET_HELPER void yule_walker(const int64_t *lags, int order, int32_t *a)
{
    int32_t r[AR_MAX_ORDER + 1];
    int spare = AR_ENERGY_BITS - bit_length((uint64_t)lags[0]);
    for (int i = 0; i <= order; i++) {
        r[i] = (int32_t)(spare < 0 ? lags[i] >> -spare : (int32_t)lags[i] * ((int32_t)1 << spare));
    }
    r[0] += (r[0] >> AR_NOISE_BITS) + 1;
    a[0] = (int32_t)1 << AR_BITS;
    for (int m = 1; m <= order; m++) {
        int64_t error = 0, residual = 0;
        for (int j = 0; j < m; j++) {
            error += (int64_t)a[j] * r[j];
            residual += (int64_t)a[j] * r[m - j];
        }
        int32_t reflection = residual < error && -residual < error ? signed_quotient(-residual, (uint64_t)error, AR_BITS) : 0;
        a[m] = 0;
        for (int low = 0, high = m; low <= high; low++, high--) {
            int32_t front = a[low], back = a[high];
            a[low] = front + multiply_ar(reflection, back);
            a[high] = back + multiply_ar(reflection, front);
        }
    }
}

#endif
