/*
 * Reins in fetching ahead when it does not pay. With more clients than the cache has room for
 * fetches, each evicts another's before it is used; smaller fetches let them all fit.
 */
#pragma once

#include <stddef.h>
#include <stdint.h>

/* Start from {0}. The counts are of the current period. */
struct pace {
    unsigned halvings; /* of the planner's target, in quarters */
    size_t fetches;
    size_t features_fetched;
    size_t answers; /* of misses, which stand for all */
    size_t features_answered;
    uint64_t first_tick;
    uint64_t first_evictions;
};

void pace_note_answer(struct pace *pace, size_t features);

/* `tick` and `evictions` are the cache's running counts. */
void pace_note_fetch(struct pace *pace, size_t features, uint64_t tick, uint64_t evictions);

/* The share of the usual target to aim at. */
double pace_share(const struct pace *pace);
