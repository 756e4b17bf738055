/*
 * A mobile client with a proactive cache (Hu et al., "Proactive Caching for Spatial Queries in
 * Mobile Environments"). It keeps results together with the index that proves them, runs every
 * query on that index, and hands what it cannot finish to the origin.
 *
 * It learns that the data has changed only when it next asks. It then drops everything, the partial
 * answer too, so that no answer mixes versions.
 */
#pragma once

#include "sim/proactive/feedback.h"
#include "sim/proactive/holdings.h"
#include "upstream/proactive/server.h"

enum proactive_form {
    FORM_ADAPTIVE, /* APRO */
    FORM_COMPACT,  /* CPRO */
    FORM_FULL,     /* FPRO */
};

/* Set the members down to `feedback`, and zero the rest. Free it with proactive_client_free. */
struct proactive_client {
    struct remainder_server *server;
    struct object_sizes sizes;
    struct holdings holdings;
    enum proactive_form form;
    struct feedback feedback; /* for the adaptive form */

    struct index_version version;
    uint64_t restarts; /* how often its index was outdated */
};

/*
 * Answers a window, radius, nearest or pairs query that has no limit. It appends the features to
 * `found`, each once and in no order; for pairs, those of some pair. It adds to a zeroed `cost`.
 */
bool proactive_client_ask(struct proactive_client *client, const struct query *query,
                          struct feature_list *found, struct query_cost *cost, struct error *error);

void proactive_client_free(struct proactive_client *client);
