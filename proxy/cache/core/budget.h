/* What may enter the cache, and what must leave it. All under the write lock. */
#pragma once

#include "proxy/cache/core/entry.h"

/*
 * Whether to store what a client's query has brought: it must fit the cache, be usable for a
 * while, and pass the placement policy.
 */
bool budget_admits(struct space *space, uint64_t client, struct box box, struct lifetime lifetime,
                   struct feature *const *features, size_t count, double now);

/* Evicts until every bound holds. `newcomer`, which may be NULL, is the last to go. */
void budget_enforce(struct cache *cache, const struct entry *newcomer, double now);

/* Drops the spent ones among the next few thousand entries. */
void budget_sweep(struct cache *cache, double now);
