#include "proxy/coherence/client/ts_cache.h"

#include "evr/base/array.h"

#include <stdlib.h>

static void drop_at(struct ts_cache *cache, size_t index)
{
    forecast_free(&cache->items[index].forecast);
    cache->count--;
    memmove(&cache->items[index], &cache->items[index + 1],
            (cache->count - index) * sizeof(*cache->items));
}

static void drop_all(struct ts_cache *cache)
{
    while (cache->count > 0) {
        drop_at(cache, cache->count - 1);
    }
}

void ts_cache_free(struct ts_cache *cache)
{
    drop_all(cache);
    free(cache->items);
    cache->items = NULL;
    cache->capacity = 0;
}

/* The index of the series' model, or the count. */
static size_t find(const struct ts_cache *cache, struct text id, const char *property)
{
    size_t index = 0;
    while (index < cache->count &&
           (feature_compare_ids(text_of(cache->items[index].forecast.id), id) != 0 ||
            strcmp(cache->items[index].forecast.property, property) != 0)) {
        index++;
    }
    return index;
}

bool ts_cache_store(struct ts_cache *cache, const struct forecast *forecast, uint64_t sequence)
{
    size_t held = find(cache, text_of(forecast->id), forecast->property);
    if (held < cache->count) {
        drop_at(cache, held);
    } else if (cache->count > 0 && cache->count >= cache->max_items) {
        drop_at(cache, 0);
    }
    struct held_forecast item = {.sequence = sequence};
    if (!forecast_copy(&item.forecast, forecast) || !array_push(cache, item)) {
        forecast_free(&item.forecast);
        return false;
    }
    cache->heard = cache->heard == 0 ? sequence : cache->heard;
    return true;
}

bool ts_cache_predict(const struct ts_cache *cache, struct text id, const char *property,
                      double now, struct prediction *prediction)
{
    size_t held = find(cache, id, property);
    if (held < cache->count) {
        *prediction = model_predict(&cache->items[held].forecast.model, now);
    }
    return held < cache->count;
}

void ts_cache_take(struct ts_cache *cache, const struct batch_report *report)
{
    if (report->is_forecast) {
        size_t held = find(cache, text_of(report->forecast.id), report->forecast.property);
        if (held < cache->count && cache->items[held].sequence < report->sequence) {
            cache->items[held].forecast.model = report->forecast.model;
            cache->items[held].forecast.place = report->forecast.place;
            cache->items[held].sequence = report->sequence;
        }
        return;
    }
    for (size_t i = cache->count; i-- > 0;) {
        if (cache->items[i].sequence < report->sequence &&
            forecast_is_ended_by(&cache->items[i].forecast, &report->update)) {
            drop_at(cache, i);
        }
    }
}

void ts_cache_hear(struct ts_cache *cache, const struct batch *batch)
{
    if (!batch_continues(batch, cache->heard) || batch->suspended) {
        drop_all(cache);
        cache->heard = batch->sequence;
        return;
    }
    for (size_t i = 0; i < batch->count; i++) {
        ts_cache_take(cache, &batch->items[i]);
    }
    cache->heard = batch->sequence > cache->heard ? batch->sequence : cache->heard;
}

void ts_cache_reconnect(struct ts_cache *cache, const struct batch *missed, double max_age_s,
                        double now)
{
    uint64_t left_at = cache->heard;
    ts_cache_hear(cache, missed);
    for (size_t i = cache->count; i-- > 0;) {
        const struct held_forecast *held = &cache->items[i];
        if (held->sequence <= left_at && now - held->forecast.model.time > max_age_s) {
            drop_at(cache, i);
        }
    }
}
