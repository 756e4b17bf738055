/* A client's TS-Cache: the models that it holds, from which it forecasts without asking. */
#pragma once

#include "proxy/coherence/batch.h"

struct held_forecast {
    struct forecast forecast;
    uint64_t sequence; /* of the report, or the listing, that it came in */
};

/* Start from {.max_items = N}. */
struct ts_cache {
    struct held_forecast *items; /* oldest first */
    size_t count;
    size_t capacity;
    size_t max_items;
    uint64_t heard; /* the `since` of its next request for reports; 0 at first */
};

void ts_cache_free(struct ts_cache *cache);

/* Keeps a copy of a model that the client asked for. False without memory. */
bool ts_cache_store(struct ts_cache *cache, const struct forecast *forecast, uint64_t sequence);

/* False if it has no model of that property. `id` is a JSON number or string. */
bool ts_cache_predict(const struct ts_cache *cache, struct text id, const char *property,
                      double now, struct prediction *prediction);

/*
 * Applies one report, however it came: a neighbour may have relayed it. A TS-IR replaces an older
 * model of its series, and an HP-IR withdraws the models that it touches.
 */
void ts_cache_take(struct ts_cache *cache, const struct batch_report *report);

/* Applies a batch. A reset or a gap empties the cache. */
void ts_cache_hear(struct ts_cache *cache, const struct batch *batch);

/*
 * After a disconnection, with the batch of what it missed: a series that has reports takes the
 * newest, and any other is dropped if its model is older than `max_age_s`.
 */
void ts_cache_reconnect(struct ts_cache *cache, const struct batch *missed, double max_age_s,
                        double now);
