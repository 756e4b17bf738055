/* A plot's axis: round ticks, and the way from a value to a pixel. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

#define AXIS_MAX_TICKS 16

struct axis {
    bool logarithmic;
    double low;
    double high;
    double ticks[AXIS_MAX_TICKS];
    size_t tick_count;
    double from_pixel; /* the caller sets these two */
    double to_pixel;
};

/* Spans the values from least to most. It is linear after all if `least` is not positive. */
struct axis axis_spanning(double least, double most, bool logarithmic);

double axis_pixel(const struct axis *axis, double value);
