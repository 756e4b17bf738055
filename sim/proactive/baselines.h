/*
 * The two caches that Hu et al. compare with. Each answers like proactive_client_ask, for planar
 * points that do not change and queries without a filter or a cap.
 */
#pragma once

#include "sim/proactive/cost.h"
#include "sim/proactive/holdings.h"
#include "upstream/store/store.h"

/* Set the first three members, and free `holdings`. */
struct baseline_client {
    struct store *store;
    struct object_sizes sizes;
    struct holdings holdings;
    uint64_t segments; /* how many it has made */
};

/* PAG: single objects. It sends all their ids with each query, and receives the other results. */
bool baseline_ask_pages(struct baseline_client *client, const struct query *query,
                        struct feature_list *found, struct query_cost *cost, struct error *error);

/*
 * SEM: whole queries, each of use to its own kind alone. A window is trimmed by the cached windows.
 * Nearest is answered inside the safe circle of a cached one with at least its k. Any other
 * query goes to the origin and is not kept.
 */
bool baseline_ask_semantic(struct baseline_client *client, const struct query *query,
                           struct feature_list *found, struct query_cost *cost,
                           struct error *error);

/* Fills an empty list with the answer among the candidates; for pairs, the features of some pair.
 */
bool baseline_evaluate(const struct query *query, const struct feature_list *candidates,
                       struct feature_list *found, struct error *error);

/* The same from the origin. */
bool baseline_ask_origin(struct store *store, const struct query *query, struct feature_list *found,
                         struct error *error);
