/*
 * Murugappan and Liu's input generator: one client's random walk and its radius queries, made once
 * and played under each policy. Lengths are miles and times are hours.
 */
#pragma once

#include "sim/mobility/mover.h"
#include "upstream/store/store.h"

struct journey_settings {
    uint64_t seed;
    size_t queries;
    size_t types;
    double query_interval; /* the mean */
    double movement_interval;
    double pause_interval;
    double min_speed;
    double max_speed;
    double moving_share; /* of the queries */
};

/* Each is a collection of its own. */
struct object_type {
    double radius; /* what is usually asked for */
    bool moving;
    struct store *store; /* its objects wherever the walk asks for them; NULL if it never does */
};

struct journey_query {
    double time;
    struct motion motion;
    size_t type;
    double radius;
    double lifetime; /* of its result; INFINITY for objects that stand still */
};

struct journey {
    struct journey_settings settings;
    struct object_type *types;
    struct journey_query *queries;
};

/* Free it in either case. */
bool journey_generate(struct journey *journey, const struct journey_settings *settings,
                      struct error *error);
void journey_free(struct journey *journey);
