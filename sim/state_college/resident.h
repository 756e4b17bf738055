/* One person's trips through the town, by the paper's table 2. Time 0 is a midnight. */
#pragma once

#include "sim/mobility/mover.h"

#include <stdint.h>

#define RESIDENT_MAX_TRIPS 16

enum resident_group {
    GROUP_CHILDREN,
    GROUP_STUDENTS,
    GROUP_WORKERS,
    GROUP_SENIORS,
    GROUP_COUNT,
};

struct resident {
    struct random random;
    enum resident_group group;
    double spread;

    uint32_t days_planned;
    float trips[RESIDENT_MAX_TRIPS]; /* the hours of the last such day's trips, the latest first */
    uint8_t trips_left;
    unsigned hops_left; /* of the current trip, after the current hop */
    uint64_t trips_begun;

    struct point from; /* the current or next hop */
    struct point to;
    double departs;
    double arrives;
};

struct resident resident_start(struct random random, double spread);

/* Ask in the order of time. */
struct motion resident_at(struct resident *resident, double time_s);
