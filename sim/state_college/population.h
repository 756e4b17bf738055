/* The town's people and the window queries that they ask, in the order of time, without end. */
#pragma once

#include "evr/query/query.h"
#include "sim/core/draw.h"
#include "sim/state_college/resident.h"
#include "sim/state_college/town.h"

#define POPULATION_SIZE 50000
#define POPULATION_MAX_SPREAD 100.0
#define POPULATION_TEMPLATES ((size_t)3 * TOWN_CATEGORIES)

struct population_settings {
    uint64_t seed;
    size_t people;
    double spread; /* multiplies the paper's deviations, taken as metres */
    double start_s;
};

struct population {
    struct resident *residents;
    size_t count;
    struct random random;
    struct zipf categories;
    double now;
};

struct population_query {
    double time;
    size_t person;
    struct motion motion;
    size_t template; /* below POPULATION_TEMPLATES */
};

/* Free it in either case. */
bool population_init(struct population *population, const struct population_settings *settings,
                     struct error *error);
struct population_query population_next(struct population *population);
void population_free(struct population *population);

/* Queries per person and second at that time. */
double population_query_rate(double time_s);

/* The template's URL parameters, without a position. */
void population_write_parameters(struct buffer *out, size_t template);
