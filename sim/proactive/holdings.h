/*
 * What a client's cache holds, as a forest of items, and its replacement. An item is of use only
 * while its ancestors are cached, so only items without cached children are evicted.
 */
#pragma once

#include "evr/base/table.h"
#include "evr/query/feature.h"
#include "proxy/cache/policy/policy.h"
#include "upstream/proactive/index.h"

/* Strictly inside it, a nearest query has the same results, though perhaps in another order. */
struct safe_circle {
    struct point centre;
    double radius; /* 0 for none */
};

struct holding {
    uint64_t number;
    struct holding *parent;          /* NULL for a root */
    size_t children;                 /* how many are cached */
    struct feature_list features;    /* an object's one, or the results of a query */
    struct index_entry_list entries; /* a node's */
    struct safe_circle validity;     /* of the results of a nearest query */
    struct policy_entry use;         /* change `bytes` only through holdings_resize */
    uint64_t pinned_tick;            /* when it, or something below it, last arrived */
    bool evicted;                    /* during replacement */
};

/* Start from holdings_of and free with holdings_free. */
struct holdings {
    size_t capacity_bytes;
    struct policy_settings policy;
    struct policy_client client;
    uint64_t tick;
    size_t bytes;

    struct table by_number;
    struct holding **items; /* in order of arrival, so a parent stands before its children */
    size_t count;
    size_t capacity;
};

struct holdings holdings_of(size_t capacity_bytes, enum replacement replacement);

/* Counts a query, and tells the policy where the client is. `velocity` may be NULL. */
void holdings_begin_query(struct holdings *holdings, enum crs crs, struct point position,
                          const struct point *velocity);

struct holding *holdings_find(const struct holdings *holdings, uint64_t number);

/* Counts a hit, at most one per query. */
void holdings_use(const struct holdings *holdings, struct holding *item);

/* The item with this number, made empty if it is new, and pinned. NULL without memory. */
struct holding *holdings_admit(struct holdings *holdings, uint64_t number, struct holding *parent);

void holdings_resize(struct holdings *holdings, struct holding *item, struct box box, size_t bytes);

/*
 * Evicts until all fits. What this query admitted stays, with its ancestors, unless that alone is
 * too much. Without memory it empties the cache and returns false.
 */
bool holdings_trim(struct holdings *holdings);

/* Frees every item. The holdings can be used again. */
void holdings_free(struct holdings *holdings);

/* For replacement: frees the items marked `evicted`, whose bytes and parents are already settled.
 */
void holdings_sweep(struct holdings *holdings);
