#include "sim/report/axis.h"

#include "evr/geo/box.h"

#define WANTED_INTERVALS 7
/* Keeps a value that lies on a tick from adding another, by a rounding error. */
#define SLACK 1e-9

static const double ROUND_FACTORS[] = {1, 2, 5};

/* The series ... 0.5, 1, 2, 5, 10 ..., with 1 at index 0. */
static double round_number(int index)
{
    int decade = (int)floor(index / 3.0);
    return ROUND_FACTORS[index - 3 * decade] * pow(10, decade);
}

static int round_index_above(double value)
{
    int index = 3 * (int)floor(log10(value));
    while (round_number(index) < value * (1 - SLACK)) {
        index++;
    }
    return index;
}

static void tick_linearly(struct axis *axis, double least, double most)
{
    double step = round_number(round_index_above((most - least) / WANTED_INTERVALS));
    double first = floor(least / step + SLACK);
    double intervals = greater(1, ceil(most / step - SLACK) - first);
    while ((double)axis->tick_count <= intervals && axis->tick_count < AXIS_MAX_TICKS) {
        axis->ticks[axis->tick_count] = (first + (double)axis->tick_count) * step;
        axis->tick_count++;
    }
}

static void tick_logarithmically(struct axis *axis, double least, double most)
{
    int first = round_index_above(least * (1 + 2 * SLACK)) - 1;
    int last = round_index_above(most);
    int stride = 1;
    if (last - first > 10) {
        first = 3 * (int)floor(first / 3.0);
        stride = 3 * (1 + (last - first) / 30);
    }
    for (int index = first; index < last + stride; index += stride) {
        axis->ticks[axis->tick_count++] = round_number(index);
    }
}

struct axis axis_spanning(double least, double most, bool logarithmic)
{
    if (!(least <= most)) {
        least = most = 0;
    }
    struct axis axis = {.logarithmic = logarithmic && least > 0};
    if (most - least <= fabs(most) * 1e-6) {
        most = least + (least == 0 ? 1 : fabs(least));
    }
    if (axis.logarithmic) {
        tick_logarithmically(&axis, least, most);
    } else {
        tick_linearly(&axis, least, most);
    }
    axis.low = axis.ticks[0];
    axis.high = axis.ticks[axis.tick_count - 1];
    return axis;
}

double axis_pixel(const struct axis *axis, double value)
{
    double share = axis->logarithmic ? log(value / axis->low) / log(axis->high / axis->low)
                                     : (value - axis->low) / (axis->high - axis->low);
    return axis->from_pixel + share * (axis->to_pixel - axis->from_pixel);
}
