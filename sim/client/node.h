/*
 * The product's cache in front of a backend that answers at once. With the right settings it is
 * the proxy, a client's cache of validity regions, or a client's semantic cache; and one node can
 * be the backend of another.
 */
#pragma once

#include "proxy/cache/lookup.h"

struct node_settings {
    struct cache_settings cache;
    struct space_settings space;
};

/* A proxy whose entries do not expire, and that evicts the least recently used. */
struct node_settings node_settings_proxy(enum crs crs, enum strategy strategy);

/* A client that keeps this many answers, each with the validity region that came with it. */
struct node_settings node_settings_regions(enum crs crs, size_t answers);

/* A client that keeps segments of up to this many features in all, and fetches bare remainders. */
struct node_settings node_settings_semantic(enum crs crs, size_t features);

struct node {
    struct cache *cache;
    struct space *space;
    fetch_function *fetch;
    void *fetch_context;

    /* The caller may set these before each question. */
    double now;
    bool disconnected;     /* what is not cached is then ERROR_NOT_FOUND */
    struct text partition; /* keeps the data of several collections apart */

    enum lookup_outcome outcome; /* of the last question */
};

/* Close it in either case. */
bool node_open(struct node *node, const struct node_settings *settings, fetch_function *fetch,
               void *fetch_context, struct error *error);

/*
 * Fills an empty reply, which the caller frees in either case, with the answer, and with its region
 * if the query wants one and the node has one.
 */
bool node_ask(struct node *node, const struct query *query, struct fetch_reply *reply,
              struct error *error);

/* A fetch_function, whose context is a struct node. */
bool node_fetch(void *context, const struct fetch_request *request, struct fetch_reply *reply,
                struct error *error);

/* Takes a zeroed node too. */
void node_close(struct node *node);
