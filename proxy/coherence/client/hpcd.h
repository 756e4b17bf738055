/*
 * A mobile client's cache, kept coherent by reports: the hybrid predicate cache description.
 *
 * An item is one answer. It serves its own template anywhere in its validity region. A whole window
 * is also a segment, "every feature in this box that passes this filter", and serves any query
 * inside it. A report patches items where its effect is certain. Where it is not, a segment queues
 * the doubtful box to be fetched again, and any other item is dropped. No I/O and no clock.
 */
#pragma once

#include "evr/query/answer.h"
#include "evr/region/region.h"
#include "proxy/coherence/admission.h"
#include "proxy/coherence/batch.h"

struct hpcd_item;

struct hpcd_stats {
    uint64_t stored;
    uint64_t patched; /* times that a report changed an item in place */
    uint64_t queued;  /* boxes put in an update queue */
    uint64_t dropped; /* items lost to a report or a reset */
    uint64_t resets;
};

/* Start from {.max_items = N}. */
struct hpcd {
    struct hpcd_item **items; /* least recently used first */
    size_t count;
    size_t capacity;
    size_t max_items;
    bool drops_only;      /* treat every report that touches an item as its invalidation */
    uint64_t heard;       /* the `since` of its next request for reports; 0 at first */
    uint64_t last_change; /* the number of the last report or reset that it took */
    struct hpcd_stats stats;
};

void hpcd_free(struct hpcd *cache);

/*
 * Keeps a finished answer, with its region or NULL. False if it does not: the server discarded it,
 * a report overtook it on the way, or memory ran out.
 */
bool hpcd_store(struct hpcd *cache, const struct answer *answer, const struct region *region,
                struct admission admission, double expires, double now);

enum hpcd_outcome {
    HPCD_MISS,
    HPCD_HIT,
    HPCD_QUEUED, /* a segment covers the query, once part of it has been fetched again */
};

struct hpcd_result {
    enum hpcd_outcome outcome;
    struct answer answer; /* HPCD_HIT: free it before the cache next changes */
    struct query refill;  /* HPCD_QUEUED: a box query, whose filter is borrowed from the item */
    uint64_t item;        /* HPCD_QUEUED */
};

/* Short of memory, it misses. */
struct hpcd_result hpcd_lookup(struct hpcd *cache, const struct query *query, double now);

/*
 * Takes the answer to a `refill` query, which shows the reports up to `sequence`. False if the item
 * has gone, or had to be dropped.
 */
bool hpcd_refill(struct hpcd *cache, uint64_t item, struct box box,
                 const struct feature_list *features, uint64_t sequence);

/* Applies a batch. A reset or a gap empties the cache. */
void hpcd_hear(struct hpcd *cache, const struct batch *batch);
