#include "proxy/http/changes/coherence.h"

#include "proxy/http/changes/follower.h"

#include <stdlib.h>

#define TICK_MS 250

/* A backend that checks credentials may hold rows that an anonymous subscriber must not see. */
static enum report_detail decide_detail(const struct source_config *config)
{
    if (config->coherence.detail != REPORT_DETAIL_AUTO) {
        return config->coherence.detail;
    }
    bool is_ours = config->backend.kind == BACKEND_FILE || config->backend.kind == BACKEND_NATIVE;
    bool is_public = !config->sharing.partition_by && (is_ours || config->sharing.is_public);
    return is_public ? REPORT_DETAIL_FULL : REPORT_DETAIL_AREAS;
}

static void on_tick(uv_timer_t *timer)
{
    struct coherence *coherence = timer->data;
    if (coherence->broadcaster) {
        broadcaster_tick(coherence->broadcaster, service_now(coherence->source->service));
    }
}

static bool open_reports(struct coherence *coherence, struct error *error)
{
    struct source *source = coherence->source;
    coherence->settings.detail = decide_detail(source->config);
    coherence->settings.second_hand = source->config->backend.kind != BACKEND_FILE;
    if (coherence->settings.forecast && coherence->settings.detail != REPORT_DETAIL_FULL) {
        return error_set(error, ERROR_INVALID, "forecast.properties needs reports.detail: full");
    }
    uint64_t microseconds = (uint64_t)(service_now(source->service) * 1e6);
    coherence->broadcaster = broadcaster_new(&coherence->settings, coherence->crs, microseconds);
    if (!coherence->broadcaster) {
        return error_memory(error);
    }
    source->watched = true;
    if (source->config->backend.kind != BACKEND_NATIVE || !coherence->settings.follow) {
        return true;
    }
    coherence->follower = follower_open(coherence, error);
    return coherence->follower != NULL;
}

bool coherence_open(struct source *source, struct error *error)
{
    size_t workers = source->service->worker_count;
    struct coherence *coherence = calloc(1, sizeof(*coherence) + workers * sizeof(struct hub *));
    if (!coherence) {
        return error_memory(error);
    }
    coherence->source = source;
    coherence->settings = source->config->coherence;
    coherence->crs = source->config->space.crs;
    pthread_mutex_init(&coherence->order, NULL);
    uv_timer_init(&source->service->control->loop, &coherence->tick);
    coherence->tick.data = coherence;
    uv_timer_start(&coherence->tick, on_tick, TICK_MS, TICK_MS);
    source->coherence = coherence;
    if (!source->config->is_route && !open_reports(coherence, error)) {
        coherence_close(source);
        return false;
    }
    return true;
}

static void free_coherence(uv_handle_t *tick)
{
    free(tick->data);
}

void coherence_close(struct source *source)
{
    struct coherence *coherence = source->coherence;
    coherence_gather(source);
    if (coherence->follower) {
        follower_close(coherence->follower);
    }
    counters_add(source->counters, COUNT_AREAS, -(int64_t)coherence->counted.areas);
    counters_add(source->counters, COUNT_REPORT_BYTES, -(int64_t)coherence->counted.log_bytes);
    broadcaster_free(coherence->broadcaster);
    pthread_mutex_destroy(&coherence->order);
    uv_close((uv_handle_t *)&coherence->tick, free_coherence);
    source->coherence = NULL;
}

static void count_change(struct source *source, enum counter counter, uint64_t now, uint64_t before)
{
    counters_add(source->counters, counter, (int64_t)now - (int64_t)before);
}

/* By differences, because a counters outlives the sources that reloads replace. */
void coherence_gather(struct source *source)
{
    struct coherence *coherence = source->coherence;
    if (!coherence->broadcaster) {
        return;
    }
    struct broadcaster_stats now = broadcaster_stats(coherence->broadcaster);
    const struct broadcaster_stats *before = &coherence->counted;
    count_change(source, COUNT_REPORTS, now.reports, before->reports);
    count_change(source, COUNT_ABSORBED_REPORTS, now.absorbed, before->absorbed);
    count_change(source, COUNT_FORECAST_REPORTS, now.forecasts, before->forecasts);
    count_change(source, COUNT_REPORT_BYTES, now.log_bytes, before->log_bytes);
    count_change(source, COUNT_CACHED_ANSWERS, now.cached, before->cached);
    count_change(source, COUNT_COVERED_ANSWERS, now.covered, before->covered);
    count_change(source, COUNT_DISCARDED_ANSWERS, now.discarded, before->discarded);
    count_change(source, COUNT_AREAS, now.areas, before->areas);
    count_change(source, COUNT_AREA_MERGES, now.merges, before->merges);
    coherence->counted = now;
}

static bool apply_in_order(struct change *change, struct error *error)
{
    struct source *source = change->source;
    struct store *store = source->backend ? backend_store(source->backend) : NULL;
    if (store && change->update.kind != UPDATE_INVALIDATE &&
        !store_apply(store, &change->update, &change->changed, error)) {
        return false;
    }
    double now = service_now(source->service);
    space_apply(source->space, &change->update, now);
    struct broadcaster *broadcaster = source->coherence->broadcaster;
    if (broadcaster) {
        broadcaster_publish(broadcaster, &change->update, now);
        change->sequence = broadcaster_mark(broadcaster);
    }
    counters_add(source->counters, COUNT_UPDATES, 1);
    return true;
}

bool coherence_apply(struct change *change, struct error *error)
{
    struct coherence *coherence = change->source->coherence;
    pthread_mutex_lock(&coherence->order);
    bool applied = apply_in_order(change, error);
    pthread_mutex_unlock(&coherence->order);
    return applied;
}

void coherence_drop_cache(struct coherence *coherence)
{
    struct update everything = {.kind = UPDATE_INVALIDATE, .area = area_world(coherence->crs)};
    pthread_mutex_lock(&coherence->order);
    space_apply(coherence->source->space, &everything, service_now(coherence->source->service));
    pthread_mutex_unlock(&coherence->order);
}
