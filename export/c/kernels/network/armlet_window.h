/* A window that slides over an image of [rows][columns][channels]. A series is one column wide. */
#ifndef ARMLET_WINDOW_H
#define ARMLET_WINDOW_H

#include <stdbool.h>

#include "armlet_target.h"

typedef struct {
    int length, outputs, taps, stride, dilation, padding, overhang;
} window_axis;

typedef struct {
    window_axis down, across;
    int channels, zero_point;
} window_shape;

/* The taps from `first` up to `end` lie inside the image. Tap 0 lies at `start`, which may be outside. */
typedef struct {
    int start, first, end;
} tap_span;

typedef struct {
    tap_span down, across;
} window_place;

/* A whole window, seen from its own corner: the offsets of its taps are constants. */
#define AT_ORIGIN ((const window_place){{0, 0, 0}, {0, 0, 0}})

ARMLET_INLINE tap_span span_at(const window_axis *axis, int output)
{
    tap_span span = {output * axis->stride - axis->padding, 0, axis->taps};
    int last = span.start + (axis->taps - 1) * axis->dilation;
    for (int at = span.start; axis->padding && at < 0 && span.first < span.end; at += axis->dilation) span.first++;
    for (int at = last; axis->overhang && at >= axis->length && span.first < span.end; at -= axis->dilation) {
        span.end--;
    }
    return span;
}

ARMLET_INLINE window_place place_at(const window_shape *window, int row, int column)
{
    window_place place = {span_at(&window->down, row), span_at(&window->across, column)};
    return place;
}

ARMLET_INLINE int window_taps(const window_shape *window)
{
    return window->down.taps * window->across.taps;
}

ARMLET_INLINE int taps_inside(const window_place *place)
{
    return (place->down.end - place->down.first) * (place->across.end - place->across.first);
}

/* Whether every tap lies inside the image. */
ARMLET_INLINE bool is_whole(const window_shape *window, const window_place *place)
{
    return place->down.first == 0 && place->down.end == window->down.taps &&
           place->across.first == 0 && place->across.end == window->across.taps;
}

/* Where the channels under a tap are in the image. */
ARMLET_INLINE int tap_offset(const window_shape *window, const window_place *place, int down, int across)
{
    int corner = place->down.start * window->across.length + place->across.start;
    int further = down * window->down.dilation * window->across.length + across * window->across.dilation;
    return corner * window->channels + further * window->channels;
}

/* Runs the statement for each tap y, x inside the image. For a whole window the loops unroll. */
#define FOR_TAPS_INSIDE(window, place, whole, statement)                                 \
    if (whole) {                                                                         \
        ARMLET_UNROLL_EIGHT                                                              \
        for (int y = 0; y < (window)->down.taps; y++) {                                  \
            ARMLET_UNROLL_FOUR                                                           \
            for (int x = 0; x < (window)->across.taps; x++) statement;                   \
        }                                                                                \
    } else {                                                                             \
        for (int y = (place)->down.first; y < (place)->down.end; y++) {                  \
            for (int x = (place)->across.first; x < (place)->across.end; x++) statement; \
        }                                                                                \
    }

#endif
