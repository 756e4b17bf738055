/* Index nodes and objects in a client's holdings. */
#pragma once

#include "sim/proactive/cost.h"
#include "sim/proactive/holdings.h"
#include "upstream/proactive/search.h"

/* Opening a node through it counts as a hit on that node. */
struct index_source index_cache_source(struct holdings *holdings);

/*
 * Takes in the reply to a remainder query that was made from these holdings as they are, and then
 * evicts. Without memory it empties them and returns false.
 */
bool index_cache_store(struct holdings *holdings, const struct remainder_reply *reply,
                       struct object_sizes sizes);

/* How much of the holdings is index. */
size_t index_cache_index_bytes(const struct holdings *holdings);
