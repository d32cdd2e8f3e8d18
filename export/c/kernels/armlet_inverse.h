/* The inverse of a small symmetric matrix, kept column by column down to the diagonal. */
#ifndef ARMLET_INVERSE_H
#define ARMLET_INVERSE_H

#include "armlet_simd.h"

#define ENTRY(row, column) ((row) < (column) ? (column) * ((column) + 1) / 2 + (row) : (row) * ((row) + 1) / 2 + (column))

/* Written out in full, every index is a constant. That is worth its flash on a core with registers to spare. */
#if ARMLET_SIMD && defined(__clang__)
#define MATRIX_UNROLL _Pragma("clang loop unroll_count(8)")
#elif ARMLET_SIMD && __GNUC__ >= 8
#define MATRIX_UNROLL _Pragma("GCC unroll 8")
#else
#define MATRIX_UNROLL
#endif

/* Given the inverse of the first k rows and columns, and column k of the matrix, makes that of k + 1.
 * All is in Q14, the diagonal is 2, and the inverse is kept negated. `u` has room for k values. */
ARMLET_INLINE void border(int32_t *matrix, int k, int32_t *u)
{
    int32_t *column = matrix + ENTRY(0, k), pivot = (int32_t)2 << 28;
    MATRIX_UNROLL
    for (int i = 0; i < k; i++) {
        int32_t sum = 0;
        MATRIX_UNROLL
        for (int j = 0; j < k; j++) sum += matrix[ENTRY(i, j)] * column[j];
        u[i] = sum >> 14;
        pivot += u[i] * column[i];
    }
    int32_t scale = -(int32_t)(((uint32_t)1 << 28) / (uint32_t)(pivot >> 14));
    column[k] = scale;
    MATRIX_UNROLL
    for (int i = 0; i < k; i++) {
        int32_t scaled = column[i] = u[i] * scale >> 14;
        MATRIX_UNROLL
        for (int j = 0; j <= i; j++) matrix[ENTRY(j, i)] += scaled * u[j] >> 14;
    }
}

#endif
