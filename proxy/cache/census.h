/* A quick pass over what a space holds, for summaries. space_inspect shows entries in full. */
#pragma once

#include "proxy/cache/cache.h"

struct census_entry {
    enum evidence evidence;
    struct text description; /* a region's template; a segment's filter */
    struct box bounds;
    size_t feature_count;
};

typedef void census_visitor(void *context, const struct census_entry *entry);

/*
 * Visits every live entry that intersects the area. Visits happen under the cache's read lock, so
 * they must be short and must not call the cache. It allocates nothing.
 */
void space_census(struct space *space, const struct area *area, double now, census_visitor *visit,
                  void *context);
