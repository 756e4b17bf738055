/* The origin's side of proactive caching: answers remainder queries on a store. */
#pragma once

#include "upstream/proactive/remainder.h"
#include "upstream/store/store.h"

struct remainder_server;

/*
 * The store must outlive it. `epoch` must differ between stores whose clients could mix them up,
 * such as those of two runs of an origin. NULL without memory.
 */
struct remainder_server *remainder_server_new(struct store *store, uint64_t epoch);
void remainder_server_free(struct remainder_server *server); /* takes NULL */

/*
 * Resumes the client's search, and fills an empty reply with the results and the index that
 * supports them; or with `outdated`, if the request refers to another version of the index. A
 * reference that names nothing is ERROR_INVALID. More than `max_items` objects or pairs is
 * ERROR_TOO_LARGE. Any thread may call.
 */
bool remainder_server_answer(struct remainder_server *server,
                             const struct remainder_request *request, size_t max_items,
                             struct remainder_reply *reply, struct error *error);
