/* The origin's store as the backend of an emulated cache, and as the judge of every answer. */
#pragma once

#include "evr/base/random.h"
#include "proxy/cache/lookup.h"
#include "sim/report/report.h"
#include "upstream/store/store.h"

/* Set the first three members. Several may share one store. */
struct origin_backend {
    struct store *store;
    double region_probability; /* that it supplies a validity region when asked */
    struct random random;

    uint64_t requests;
    uint64_t regions; /* requests for which it worked out a region */
    uint64_t features;
};

#define ORIGIN_TRAITS                                                                              \
    ((struct backend_traits){.answers_queries = true, .max_features = FETCH_UNKNOWN})

/* The query that a fetch amounts to. It borrows from the request, so it is not freed. */
struct query origin_query_of(const struct fetch_request *request);

/* A fetch_function, whose context is a struct origin_backend. */
bool origin_backend_fetch(void *context, const struct fetch_request *request,
                          struct fetch_reply *reply, struct error *error);

/*
 * Counts a client's answer to a window, radius or nearest query as checked, and as wrong unless it
 * has the origin's features, byte for byte and in order. False only if the origin fails.
 */
bool origin_check(struct store *store, const struct query *query,
                  const struct feature_list *features, struct audit *audit, struct error *error);

/* Replaces the list's features by references to those of a finished answer. */
bool origin_list_answer(const struct answer *answer, struct feature_list *list,
                        struct error *error);

/* Adds a point feature with a numeric id. `properties` is a valid JSON object. */
bool origin_add_point(struct feature_list *list, uint64_t id, struct point position,
                      struct text properties, struct error *error);
