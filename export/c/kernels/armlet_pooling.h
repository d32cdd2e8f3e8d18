/* The mean of window features over equal parts of an activity of any length. Blocks of windows are kept,
 * and when all are full, neighbours merge. Needs `fraction_bits`, for each of ARMLET_POOLED features. */
#ifndef ARMLET_POOLING_H
#define ARMLET_POOLING_H

#include "armlet.h"
#include "armlet_math.h"

static void pool_add(armlet_pool *pool, const int32_t *features)
{
    if (!pool->windows) pool->blocks = pool->doublings = pool->waiting = 0;
    if (pool->windows == MAX_WINDOWS) return;
    pool->windows++;
    for (int f = 0; f < ARMLET_POOLED; f++) {
        pool->sums[f] = (pool->waiting ? pool->sums[f] : 0) + features[f] * ((int32_t)1 << fraction_bits[f]);
    }
    if (++pool->waiting >> pool->doublings == 0) return;

    for (int f = 0; f < ARMLET_POOLED; f++) {
        int64_t mean = pool->sums[f];
        for (uint32_t i = pool->doublings; i; i--) mean >>= 1;
        pool->means[pool->blocks][f] = (int32_t)mean;
    }
    pool->waiting = 0;
    if (++pool->blocks < ARMLET_BLOCKS) return;

    for (int b = 0; b < ARMLET_BLOCKS / 2; b++) {
        for (int f = 0; f < ARMLET_POOLED; f++) {
            pool->means[b][f] = (int32_t)(((int64_t)pool->means[2 * b][f] + pool->means[2 * b + 1][f]) >> 1);
        }
    }
    pool->blocks /= 2;
    pool->doublings++;
}

/* Makes a last, short block of the windows that wait. */
static void pool_close(armlet_pool *pool)
{
    if (!pool->waiting) return;
    for (int f = 0; f < ARMLET_POOLED; f++) {
        pool->means[pool->blocks][f] = signed_quotient(pool->sums[f], pool->waiting, 0);
    }
}

/* Each block counts by how much of it lies in the segment. In these units, a window is ARMLET_SEGMENTS long. */
static int32_t pool_mean(const armlet_pool *pool, uint32_t segment, int feature)
{
    uint32_t at = segment * pool->windows, end = at + pool->windows;
    uint32_t length = (uint32_t)ARMLET_SEGMENTS << pool->doublings, block_end = length;
    int64_t sum = 0;
    for (int b = 0; at < end; b++, block_end += length) {
        if (block_end <= at) continue;
        uint32_t stop = block_end < end ? block_end : end;
        sum += (int64_t)pool->means[b][feature] * (stop - at);
        at = stop;
    }
    return signed_quotient(sum, pool->windows, 0);
}

#endif
