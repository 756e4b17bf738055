/*
 * Evaluates a query: begin, offer it every feature that might belong, each once, and finish.
 * An answer borrows its features and its query.
 */
#pragma once

#include "evr/query/query.h"

struct match {
    const struct feature *feature;
    double distance; /* set for nearest */
};

/* Indexes into an answer's items; first < second. */
struct pair {
    uint32_t first;
    uint32_t second;
};

struct pair_list {
    struct pair *items;
    size_t count;
    size_t capacity;
};

struct answer {
    struct match *items; /* in order once finished; for pairs, the features of some pair */
    size_t count;
    size_t capacity;
    struct pair_list pairs;
    size_t matched; /* window, radius, box: how many there were before the limit */

    const struct query *query;
    struct area footprint;
    struct ruler ruler;
    double reach; /* radius, nearest: nothing farther can enter. It falls as nearest fills up */
    bool failed;  /* out of memory */
};

void answer_begin(struct answer *answer, const struct query *query);

/* Empties it for another attempt at the same query. */
void answer_restart(struct answer *answer);

/* Keeps the feature if it belongs. False once memory has run out. */
bool answer_offer(struct answer *answer, const struct feature *feature);

/* The same for a feature that is known to pass the query's filter. */
bool answer_offer_passing(struct answer *answer, const struct feature *feature);

/* Orders and cuts. More than `max_items` features or pairs is ERROR_TOO_LARGE. */
bool answer_finish(struct answer *answer, size_t max_items, struct error *error);

/* Instead of offering and finishing: takes a finished answer's features, in their order. */
bool answer_adopt(struct answer *answer, struct feature *const *features, size_t count,
                  struct error *error);

/*
 * Appends the members of the FeatureCollection, without its braces, so that a caller can add its
 * own: "type":"FeatureCollection","features":[...] and, for pairs, "pairs":[[id,id],...].
 */
void answer_write_members(struct buffer *out, const struct answer *answer);

/* The ground that a finished answer depends on when asked from any position in `positions`. */
struct area answer_ground(const struct answer *answer, struct box positions);

/* Takes a zeroed answer too. */
void answer_free(struct answer *answer);
