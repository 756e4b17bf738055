/* The stored segments of one scope. A layer exists while it has any. */
#pragma once

#include "proxy/cache/coverage/segment.h"

struct layer {
    struct scope *scope;
    uint64_t hash; /* scope_hash */
    struct rtree segments;
};

/* All of these need the write lock. */

/* Stores a segment as it is. False without memory. */
bool layer_store(struct space *space, struct segment *segment);

/* Stores `parts` in place of a stored segment, with its record of use, and empties the list. */
void layer_replace(struct segment *segment, struct entry_list *parts);

/* Stores a new segment: older ones give way to it, small neighbours join it, others are evicted. */
void layer_add_fresh(struct space *space, struct segment *segment, struct use use, double now);

/* For entry_kind. */
void layer_unlink(struct entry *entry);
