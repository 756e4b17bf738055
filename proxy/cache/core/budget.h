/* What may enter the cache, and what must leave it. All under the write lock. */
#pragma once

#include "proxy/cache/core/entry.h"

/* Whether a reply is worth storing: it must fit the cache, and be usable for a while. */
bool budget_fits(const struct space *space, struct lifetime lifetime,
                 struct feature *const *features, size_t count, double now);

/* The placement policy's decision on what a client's query has brought. Ask once per query. */
bool budget_places(struct space *space, uint64_t client, struct box box, struct lifetime lifetime,
                   double now);

/* Evicts until every bound holds. `newcomer` (or NULL), and what its query used, go last. */
void budget_enforce(struct cache *cache, const struct entry *newcomer, double now);

/* Drops the spent ones among the next few thousand entries. */
void budget_sweep(struct cache *cache, double now);
