/* The two clients that a trip compares. Each adds a query's cost in seconds to `costs`. */
#pragma once

#include "sim/client/node.h"
#include "sim/far/trip.h"

/* It must not move. */
struct semantic_client {
    const struct relation *relation;
    size_t side;
    struct node cache;

    /* The current remainder query. */
    bool columns[RELATION_MAX_SIDE];
    size_t boxes;
    size_t tuples;
};

/* Close its cache in either case. */
bool semantic_client_open(struct semantic_client *client, const struct trip *trip,
                          const struct relation *relation, struct error *error);

/* Fills an empty reply. What it fetches does not depend on the access path, so it costs all. */
bool semantic_client_ask(struct semantic_client *client, const struct query *query,
                         struct fetch_reply *reply, double costs[ACCESS_PATHS],
                         struct error *error);

struct paging_client {
    size_t side;
    enum access_path path;
    struct feature **tuples; /* the server's, in the order of its pages */
    struct box *page_bounds;
    struct page_cache cache;
};

/* Close it in either case. */
bool paging_client_open(struct paging_client *client, const struct trip *trip,
                        const struct relation *relation, struct error *error);

/* Fills an empty reply. */
bool paging_client_ask(struct paging_client *client, const struct query *query,
                       struct fetch_reply *reply, double costs[ACCESS_PATHS], struct error *error);

void paging_client_close(struct paging_client *client);
