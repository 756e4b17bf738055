/*
 * The querying history: the latest queries that went to the backend, by a digest of template and
 * answer. A new region starts from those that had its answer.
 */
#pragma once

#include "proxy/cache/core/damage.h"

struct digest {
    uint64_t low;
    uint64_t high;
};

static inline bool digest_equal(struct digest a, struct digest b)
{
    return a.low == b.low && a.high == b.high;
}

struct past_query {
    struct digest digest;
    uint64_t template_hash;
    struct point position;
    struct area ground;
    double made;
    double expires; /* -INFINITY once it is forgotten */
    bool never_stale;
};

/* A ring. Start from {0}. */
struct past {
    struct past_query *items;
    size_t count;
    size_t capacity;
    size_t oldest;
};

/* Keeps at most `size` queries, in a small share of `budget` bytes, if there is memory. */
void past_record(struct past *past, struct past_query query, size_t size, size_t budget);

/* The query so many before the latest; `age` is below `count`. */
const struct past_query *past_at(const struct past *past, size_t age);

void past_forget_damaged(struct past *past, const struct damage *damage);
void past_forget_template(struct past *past, uint64_t template_hash);

size_t past_bytes(const struct past *past);
void past_free(struct past *past);
