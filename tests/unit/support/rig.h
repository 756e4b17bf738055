/* A cache in front of a store, with a backend whose abilities and faults a test chooses. */
#pragma once

#include "proxy/cache/lookup.h"
#include "tests/unit/support/atlas.h"
#include "upstream/store/store.h"

struct rig {
    /* Set these before rig_open; rig_defaults gives a backend that can do everything. */
    struct cache_settings cache_settings;
    struct space_settings space_settings;
    struct lookup_options options;
    size_t cap;        /* the most that the backend sends for a box, unless it pages */
    bool counts;       /* it says how many matched */
    bool versions;     /* it says which version of the data it read */
    int regions_every; /* it gives the exact region for every so many queries; 0 for never */
    struct freshness freshness;

    struct store *store;
    struct cache *cache;
    struct space *space;
    double now;
    atomic_size_t requests;
    atomic_size_t features_sent;
};

void rig_defaults(struct rig *rig, enum strategy strategy, enum crs crs);

/* Over the atlas's places, or over features written as "id x y [properties]; ...". */
void rig_open(struct rig *rig, const struct atlas *atlas);
void rig_open_points(struct rig *rig, const char *points);

/* Also checks that the cache's accounts return to where they began. */
void rig_close(struct rig *rig);

/* A fetch_function. */
bool rig_fetch(void *context, const struct fetch_request *request, struct fetch_reply *reply,
               struct error *error);

/* From "window?x=1&y=2&w=3&h=4", or "items?bbox=..." with nothing after the box. */
struct query rig_query(const struct rig *rig, const char *target);
struct query rig_question(const struct rig *rig, const struct question *question, double x,
                          double y);

struct feature *rig_feature(const char *json);
struct feature *rig_place(const struct place *place);

/* Applies an update to the store and then to the cache, and frees it. */
void rig_update(struct rig *rig, struct update *update);

struct rig_reply {
    char ids[512]; /* as in "1,2,3" */
    char body[2048];
    struct lookup_result result; /* without its answer */
    struct error error;          /* ERROR_NONE if it was answered */
};

struct rig_reply rig_ask(struct rig *rig, const char *target);
struct rig_reply rig_reply_of(const struct lookup *lookup);

/* Whether the lookup's answer is these members of a FeatureCollection. */
bool rig_answer_is(const struct lookup *lookup, const char *expected);

/* Asks, and fails the test unless the answer is brute force's. The caller ends the lookup. */
void rig_check(struct rig *rig, const struct atlas *atlas, const struct question *question,
               const struct query *query, struct lookup *lookup);
