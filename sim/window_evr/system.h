/* Clients with caches of regions, one proxy and one origin, timed by the paper's table 3. */
#pragma once

#include "sim/client/node.h"
#include "sim/core/link.h"
#include "sim/core/origin.h"

struct evr_settings {
    uint64_t seed;
    enum crs crs;
    enum strategy strategy; /* upstream is the paper's NO_EVR system, and history its EVR system */
    double region_probability;
    size_t clients;
    /* How many people each client stands for. The origin is as busy as all of them would keep it.
     */
    double weight;
    double offline;
    /* Clients keep a history too, so that an answer without a region still holds at its position.
     */
    bool clients_estimate;
};

struct evr_outcome {
    uint64_t answered;
    uint64_t client_hits;
    uint64_t proxy_hits;
    uint64_t origin_requests;
    uint64_t asked_offline;
    uint64_t answered_offline;
    double response_s; /* summed over the answered queries */
    struct audit audit;
};

struct evr_client {
    struct node cache; /* opened at its first query */
    struct connection connection;
};

/* It must not move. */
struct evr_system {
    struct evr_settings settings;
    struct evr_client *clients;
    struct node proxy;
    struct origin_backend origin;
    struct random service_times;
    double origin_free_at;
    double elapsed_s; /* of the current query */
    struct evr_outcome outcome;
};

/* Close it in either case. */
bool evr_system_open(struct evr_system *system, const struct evr_settings *settings,
                     struct store *store, struct error *error);

/* Adds one query to the outcome. Ask in the order of time. */
bool evr_system_ask(struct evr_system *system, size_t client, const struct query *query, double now,
                    struct error *error);

void evr_system_close(struct evr_system *system);
