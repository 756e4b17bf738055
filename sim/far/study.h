/*
 * The paper's figures and tables, written as if each trip ran on the spot. They are drawn up twice:
 * the first time only lists the trips that they need, and the second uses those trips' outcomes.
 */
#pragma once

#include "sim/far/trip.h"

struct trial {
    struct trip trip;
    struct trip_outcome outcome;
};

struct study {
    struct trial *items;
    size_t count;
    size_t capacity;
    bool failed; /* memory ran out */

    bool quick;
    size_t side;
    size_t max_queries;
};

/* The trip's mean response time in ms; 0 until it has run. */
double study_measure(struct study *study, struct trip trip);

/* Adds one seed's samples. */
void study_draw_up(struct study *study, uint64_t seed, struct report *report);
