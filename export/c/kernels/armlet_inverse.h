/* The inverse of a small symmetric matrix, stored as its upper triangle, column by column. */
#ifndef ARMLET_INVERSE_H
#define ARMLET_INVERSE_H

#include "armlet_simd.h"

#define INVERSE_BITS 14 /* Entries are in Q14. */
#define PRODUCT_BITS (2 * INVERSE_BITS)
#define ENTRY(row, column) ((row) < (column) ? (column) * ((column) + 1) / 2 + (row) : (row) * ((row) + 1) / 2 + (column))

/* Fully unrolled, every index is a constant. That is worth its flash on a core with registers to spare. */
#if ARMLET_SIMD && defined(__clang__)
#define MATRIX_UNROLL _Pragma("clang loop unroll_count(8)")
#elif ARMLET_SIMD && __GNUC__ >= 8
#define MATRIX_UNROLL _Pragma("GCC unroll 8")
#else
#define MATRIX_UNROLL
#endif

/* The bordering method: from the inverse of the first k rows and columns, and column k, makes that of k + 1.
 * The diagonal is 2, and the inverse is kept negated. `u` has room for k values. */
ARMLET_INLINE void border(int32_t *matrix, int k, int32_t *u)
{
    int32_t *column = matrix + ENTRY(0, k), pivot = (int32_t)2 << PRODUCT_BITS;
    MATRIX_UNROLL
    for (int i = 0; i < k; i++) {
        int32_t sum = 0;
        MATRIX_UNROLL
        for (int j = 0; j < k; j++) sum += matrix[ENTRY(i, j)] * column[j];
        u[i] = sum >> INVERSE_BITS;
        pivot += u[i] * column[i];
    }
    int32_t scale = -(int32_t)(((uint32_t)1 << PRODUCT_BITS) / (uint32_t)(pivot >> INVERSE_BITS));
    column[k] = scale;
    MATRIX_UNROLL
    for (int i = 0; i < k; i++) {
        int32_t scaled = column[i] = u[i] * scale >> INVERSE_BITS;
        MATRIX_UNROLL
        for (int j = 0; j <= i; j++) matrix[ENTRY(j, i)] += scaled * u[j] >> INVERSE_BITS;
    }
}

#endif
