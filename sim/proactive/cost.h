/* The cost model of Hu et al.: what a query moves over the wireless link, and how long it takes. */
#pragma once

#include "evr/query/feature.h"

/* A box of four floats and a pointer. 204 of them fill the paper's 4 KB page. */
#define COST_ENTRY_BYTES 20
#define COST_NUMBER_BYTES 4
/* A number and a code. */
#define COST_REFERENCE_BYTES 6
#define COST_BOX_BYTES 16
/* A kind, a position, sizes, the index's version and the depth. */
#define COST_QUERY_BYTES 32

/* The size that the model gives an object, such as a document or a picture behind the feature. */
struct object_sizes {
    size_t (*bytes)(const void *context, const struct feature *feature);
    const void *context;
};

static inline size_t object_size(struct object_sizes sizes, const struct feature *feature)
{
    return sizes.bytes(sizes.context, feature);
}

/* In bytes. Start from {0}. */
struct query_cost {
    uint64_t result;
    uint64_t saved;    /* of the result, what the cache could return without asking */
    uint64_t cached;   /* of the result, what was in the cache, whether it knew that or not */
    uint64_t received; /* of the result, what came down the link */
    uint64_t support;  /* what else came down: index entries, or descriptions of queries */
    uint64_t uplink;   /* 0 if the origin was not asked */
};

void query_cost_add(struct query_cost *total, struct query_cost part);

/* The share of the cached results that were not returned at once; NAN if there were none. */
double query_cost_false_misses(struct query_cost cost);

/* Equation 1: how long the average byte of a result waits, in seconds; NAN for an empty result. */
double query_cost_response_s(struct query_cost cost, double bits_per_s);
