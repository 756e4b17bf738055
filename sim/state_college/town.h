/*
 * The town of Gao, Sustersic and Hurson's "Window Query Processing with Proxy Cache", in planar
 * metres. Its districts are the paper's. Its places are synthetic: the paper lists none.
 */
#pragma once

#include "evr/base/random.h"
#include "evr/query/feature.h"

#define TOWN_COLLECTION "places"
#define TOWN_SIDE_M 12000.0
#define TOWN_PLACES 680
#define TOWN_CATEGORIES 20

/* The values of the property `category`, the most asked for first. */
extern const char *const town_categories[TOWN_CATEGORIES];

/* Adds the places to the list, which the caller frees in either case. */
bool town_places(uint64_t seed, struct feature_list *places, struct error *error);

/* Requests to try, in order. */
struct town_example {
    const char *description; /* NULL ends the list */
    const char *target;      /* a path and its parameters, encoded for a URL */
};

extern const struct town_example town_examples[];

bool town_is_working_time(double time_s);

/* Where someone is at that time, by the paper's table 1, with its deviations times `spread`. */
struct point town_draw_whereabouts(struct random *random, double time_s, double spread);

/* The nearest position in the town on a grid of 0.1 m, which a file can hold exactly. */
struct point town_snap(struct point position);
