/* Statistics that need a window's samples, or a spectrum's bins, all at once. */
#ifndef ARMLET_STATISTICS_H
#define ARMLET_STATISTICS_H

#include "armlet.h"
#include "armlet_math.h"

#define QUARTERS 4 /* Quartiles are interpolated between samples, and so are kept in quarters. */
enum { FIRST_QUARTILE, MEDIAN, THIRD_QUARTILE, QUARTILES };

/* Writes the window that ends with this hop to `x`, and keeps what the next window shares with it. */
ARMLET_HELPER void slide_window(int16_t *kept, int overlap, const int16_t *fresh, int count, int32_t *x)
{
    for (int i = 0; i < overlap; i++) x[i] = kept[i];
    for (int i = 0; i < count; i++) x[overlap + i] = fresh[i];
    for (int i = 0; i < overlap; i++) kept[i] = (int16_t)x[count + i];
}

ARMLET_INLINE int32_t rectify_if(bool rectified, int32_t value)
{
    return rectified ? (int32_t)magnitude(value) : value;
}

ARMLET_HELPER int32_t min_of(const int32_t *values, int count, bool rectified)
{
    int32_t found = INT32_MAX;
    while (count--) {
        int32_t value = rectify_if(rectified, *values++);
        if (value < found) found = value;
    }
    return found;
}

ARMLET_HELPER int32_t max_of(const int32_t *values, int count, bool rectified)
{
    int32_t found = INT32_MIN;
    while (count--) {
        int32_t value = rectify_if(rectified, *values++);
        if (value > found) found = value;
    }
    return found;
}

/* Writes the QUARTILES quartiles, in quarters. */
ARMLET_HELPER void quartiles(const int32_t *values, int count, bool rectified, int64_t *found)
{
    static const uint16_t gaps[] = {3937, 1750, 701, 301, 132, 57, 23, 10, 4, 1}; /* Ciura's, extended. */
    int32_t sorted[ARMLET_WINDOW + 4]; /* The shortest windows have up to 4 more bins than samples. */
    for (int i = 0; i < count; i++) sorted[i] = rectify_if(rectified, values[i]);
    for (unsigned pass = 0; pass < sizeof gaps / sizeof *gaps; pass++) { /* Shellsort */
        for (int gap = gaps[pass], i = gap; i < count; i++) {
            int32_t value = sorted[i];
            int to = i;
            for (; to >= gap && sorted[to - gap] > value; to -= gap) sorted[to] = sorted[to - gap];
            sorted[to] = value;
        }
    }
    for (int quarters = 1; quarters < QUARTERS; quarters++) {
        int at = quarters * (count - 1) / QUARTERS, share = quarters * (count - 1) % QUARTERS;
        *found++ = (int64_t)sorted[at] * (QUARTERS - share) + (int64_t)sorted[at + (share > 0)] * share;
    }
}

ARMLET_HELPER uint32_t sum_of(const int32_t *values, int count)
{
    uint32_t sum = 0;
    while (count--) sum += (uint32_t)*values++;
    return sum;
}

ARMLET_HELPER uint32_t waveform_length(const int32_t *values, int count)
{
    uint32_t sum = 0;
    for (int i = 1; i < count; i++) sum += magnitude(values[i] - values[i - 1]);
    return sum;
}

/* How many first differences are larger in magnitude than their mean magnitude. */
ARMLET_HELPER int32_t large_differences(const int32_t *values, int count)
{
    uint32_t sum = waveform_length(values, count);
    int32_t found = 0;
    for (int i = 1; i < count; i++) found += magnitude(values[i] - values[i - 1]) * (uint32_t)(count - 1) > sum;
    return found;
}

/* Zero crossings, with those that pass through samples of exactly zero. */
ARMLET_HELPER int32_t crossings_through_zero(const int32_t *values, int count)
{
    int32_t found = 0, last = 0;
    for (int i = 0; i < count; i++) {
        found += values[i] * last < 0;
        if (values[i]) last = values[i];
    }
    return found;
}

ARMLET_HELPER uint64_t rectified_products(const int32_t *values, int count, int lag)
{
    uint64_t sum = 0;
    for (int i = lag; i < count; i++) sum += magnitude(values[i] * values[i - lag]);
    return sum;
}

#endif
