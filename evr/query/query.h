/* A query: a template, and the position that it is asked from. */
#pragma once

#include "evr/geo/area.h"
#include "evr/query/filter.h"

#define QUERY_NO_LIMIT SIZE_MAX

enum query_kind {
    QUERY_WINDOW,
    QUERY_RADIUS,
    QUERY_NEAREST,
    QUERY_PAIRS,
    QUERY_BOX, /* everything in `box`; it has no position, and its caller sets the members */
};

struct query {
    enum query_kind kind;
    enum crs crs;
    struct point position;
    double width;          /* window, pairs */
    double height;         /* window, pairs */
    double radius;         /* radius; the cap of nearest, or INFINITY */
    double pair_distance;  /* pairs */
    size_t k;              /* nearest */
    struct area box;       /* box */
    size_t limit;          /* of features; of pairs for a pairs query */
    struct filter *filter; /* one reference, or NULL */
    char *properties;      /* a selection from malloc, or NULL for all */
    bool wants_region;
    bool wants_distance;

    /* Hints, which never change an answer. */
    uint64_t client; /* a hash of the client's name; 0 for none */
    bool has_velocity;
    struct point velocity; /* east and north, in lengths per second */

    unsigned given; /* which parameters query_set has seen */
};

/* The defaults: k 1, no cap, no limit. Free it with query_free. */
struct query query_of(enum query_kind kind, enum crs crs);

/* "window", "radius", "nearest", "pairs" or "items", as in a URL. */
const char *query_kind_name(enum query_kind kind);
/* The first four of those. */
bool query_kind_parse(struct text name, enum query_kind *kind);

/* Takes one decoded URL parameter. An unknown, repeated or bad one is ERROR_INVALID. */
bool query_set(struct query *query, struct text name, struct text value, struct error *error);

/* After the last query_set: checks that nothing is missing. */
bool query_check(const struct query *query, struct error *error);

/* query_set for each part of an encoded query string, without query_check. */
bool query_set_all(struct query *query, struct text query_string, struct error *error);

/* False without memory. */
bool query_copy(struct query *copy, const struct query *query);
void query_free(struct query *query);

/* The encoded query string that asks it; without `region`, `distance` and the hints. */
void query_write_parameters(struct buffer *out, const struct query *query);

/* Bytes that are equal for two queries exactly when they share a template (on lonlat, for a
 * window, also a band). */
void query_write_template(struct buffer *out, const struct query *query);

/* The template for people: "window?w=600&h=600&filter=category='cafes'". */
void query_describe(struct buffer *out, const struct query *query);

/* How many features a nearest query returns at most: the lesser of k and the limit. */
size_t query_nearest_count(const struct query *query);

/* Holds every feature that the answer can have. For nearest without a cap, the world. */
struct area query_footprint(const struct query *query);

/*
 * Holds all the ground that the query can see from any position in `positions`. `reach` matters
 * to nearest alone: the greatest distance to the last result from there, or INFINITY.
 */
struct area query_ground(const struct query *query, struct box positions, double reach);
