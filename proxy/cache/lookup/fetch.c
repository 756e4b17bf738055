#include "proxy/cache/lookup/fetch.h"

#include "proxy/cache/core/budget.h"
#include "proxy/cache/coverage/amend.h"
#include "proxy/cache/coverage/layer.h"
#include "proxy/cache/lookup/work.h"

#include <stdlib.h>

/* A cut reply that gives no count is taken to show this share of what there is. */
#define ASSUMED_EXCESS 4

struct fetch *fetch_new(struct space *space, enum fetch_kind kind, const struct query *query,
                        double now)
{
    struct fetch *fetch = calloc(1, sizeof *fetch);
    if (!fetch || !query_copy(&fetch->query, query)) {
        free(fetch);
        return NULL;
    }
    atomic_init(&fetch->references, 1);
    fetch->space = space;
    fetch->request = (struct fetch_request){.kind = kind, .query = &fetch->query};
    fetch->started = now;
    fetch->reply = fetch_reply_empty();
    return fetch;
}

void fetch_retain(struct fetch *fetch)
{
    atomic_fetch_add_explicit(&fetch->references, 1, memory_order_relaxed);
}

void fetch_release(struct fetch *fetch)
{
    if (!fetch || atomic_fetch_sub(&fetch->references, 1) > 1) {
        return;
    }
    query_free(&fetch->query);
    scope_release(fetch->scope);
    fetch_release(fetch->first);
    entry_release(fetch->amended ? &fetch->amended->entry : NULL);
    entry_release(fetch->learned ? &fetch->learned->entry : NULL);
    buffer_free(&fetch->key);
    buffer_free(&fetch->opaque_key);
    free(fetch->waiters.items);
    fetch_reply_free(&fetch->reply);
    entry_list_free(&fetch->segments);
    free(fetch);
}

const struct fetch_request *fetch_request_of(const struct fetch *fetch)
{
    return &fetch->request;
}

void fetch_launch(struct fetch *fetch)
{
    fetch->number = ++fetch->space->cache->fetch_count;
    LIST_INSERT_HEAD(&fetch->space->fetches, fetch, link);
    fetch_retain(fetch);
}

/* Takes the write lock from its caller and gives it up. */
static void finish(struct fetch *fetch, enum fetch_state state)
{
    fetch->state = state;
    LIST_REMOVE(fetch, link);
    for (size_t i = 0; i < fetch->waiters.count; i++) {
        work_fetch_finished(fetch->waiters.items[i]);
    }
    fetch->waiters.count = 0;
    cache_write_unlock(fetch->space->cache);
    fetch_release(fetch);
}

void fetch_fail(struct fetch *fetch, const struct error *error)
{
    fetch->error = *error;
    cache_write_lock(fetch->space->cache);
    finish(fetch, FETCH_FAILED);
}

void fetch_abandon(struct fetch *fetch)
{
    cache_write_lock(fetch->space->cache);
    finish(fetch, FETCH_ABANDONED);
}

/* Counted from when the request left, since the backend may have read its data at once. */
static struct lifetime lifetime_of(const struct fetch *fetch)
{
    const struct freshness *freshness = &fetch->reply.freshness;
    double made = fetch->started - greater(freshness->age_s, 0);
    double ttl = fetch->space->settings.ttl_s;
    double life = freshness->has_lifetime ? lesser(freshness->lifetime_s, ttl) : ttl;
    return (struct lifetime){made, made + life, freshness->never_stale};
}

/* The backend's word is not taken for the box or the filter. */
static void keep_what_was_asked(struct fetch *fetch)
{
    struct feature_list *list = &fetch->reply.features;
    size_t kept = 0;
    for (size_t i = 0; i < list->count; i++) {
        struct feature *feature = list->items[i];
        if (box_intersects(feature_bounds(feature), fetch_box(fetch)) &&
            filter_passes(fetch->query.filter, feature)) {
            list->items[kept++] = feature;
        } else {
            feature_release(feature);
        }
    }
    list->count = kept;
}

static struct density_sample sample_of(const struct fetch *fetch)
{
    const struct fetch_reply *reply = &fetch->reply;
    const struct scope *scope = fetch->scope;
    struct density_sample sample = {
        scope_hash(scope->partition, scope->filter, fetch->space->cache->seed), fetch_box(fetch),
        (double)reply->features.count};
    struct box extent = BOX_EMPTY;
    for (size_t i = 0; i < reply->features.count; i++) {
        extent = box_union(extent, feature_bounds(reply->features.items[i]));
    }
    if (reply->cut) {
        sample.features = reply->matched != FETCH_UNKNOWN ? (double)reply->matched
                                                          : ASSUMED_EXCESS * sample.features;
    }
    /* A box far larger than its contents, such as the world, says nothing of their density. */
    extent = box_intersection(extent, sample.box);
    if (reply->features.count > 8 && box_size(extent) > 0 &&
        box_size(extent) * 64 < box_size(sample.box)) {
        sample.box = extent;
    }
    return sample;
}

static bool make_segments(struct fetch *fetch)
{
    const struct feature_list *features = &fetch->reply.features;
    struct provenance provenance = {
        fetch->scope,
        fetch->query.crs,
        fetch->lifetime,
        fetch->reply.version,
        fetch->number,
        fetch->space->settings.fetch_ahead ? SEGMENT_FEATURES : QUERY_SEGMENT_FEATURES};
    if (fetch->reply.cut) {
        return true;
    }
    if (fetch->amended) {
        /* If they do not fit together, the lookup goes on to fetch the box in full. */
        amend_merge(fetch->amended, &provenance, features, &fetch->segments);
        return true;
    }
    return segments_make(&fetch->segments, &provenance, fetch_box(fetch), features->items,
                         features->count);
}

/* Stores the part that no update has touched since the request left. */
static void store_segment(struct fetch *fetch, struct segment *segment, double now)
{
    struct space *space = fetch->space;
    struct use use = {.tick = space->cache->tick, .client = fetch->query.client};
    if (!segment_is_damaged(segment, &fetch->damage)) {
        layer_add_fresh(space, segment, use, now);
        return;
    }
    struct entry_list parts = {0};
    segment_cut(segment, &fetch->damage, &parts);
    for (size_t i = 0; i < parts.count; i++) {
        layer_add_fresh(space, segment_of(parts.items[i]), use, now);
    }
    entry_list_free(&parts);
}

/* The first reply for a query decides for all of them. */
static bool is_placed(struct fetch *fetch, double now)
{
    struct fetch *first = fetch->first ? fetch->first : fetch;
    if (!first->judged) {
        first->judged = true;
        first->placed = budget_places(fetch->space, fetch->query.client, first->result_box,
                                      fetch->lifetime, now);
    }
    return first->placed;
}

/* Returns with the write lock. */
static bool take_box_reply(struct fetch *fetch, double now)
{
    struct space *space = fetch->space;
    struct cache *cache = space->cache;
    keep_what_was_asked(fetch);
    struct density_sample sample = sample_of(fetch);
    bool made = make_segments(fetch);
    const struct feature_list *features = &fetch->reply.features;
    cache_write_lock(cache);
    if (box_size(sample.box) > 0 && !fetch->amended) {
        cache->stats.bytes -= density_bytes(&space->density);
        density_record(&space->density, sample, cache->settings.max_bytes);
        cache->stats.bytes += density_bytes(&space->density);
        budget_enforce(cache, NULL, now);
    }
    if (fetch->stores) {
        pace_note_fetch(&cache->pace, features->count, cache->tick, cache->stats.evictions);
    }
    bool stores = made && fetch->stores && fetch_is_shareable(fetch) && fetch->segments.count > 0 &&
                  budget_fits(space, fetch->lifetime, features->items, features->count, now) &&
                  is_placed(fetch, now);
    for (size_t i = 0; stores && i < fetch->segments.count; i++) {
        store_segment(fetch, segment_of(fetch->segments.items[i]), now);
        /* Hits get their turn between segments. */
        cache_write_unlock(cache);
        cache_write_lock(cache);
    }
    return made;
}

/* Returns with the write lock. */
static void take_answer(struct fetch *fetch, double now)
{
    bool opaque = fetch->request.kind == FETCH_OPAQUE;
    struct lesson lesson = {
        .name = {buffer_text(&fetch->key), &fetch->query,
                 opaque ? buffer_text(&fetch->opaque_key) : (struct text){0}, fetch->partitioned},
        .features = fetch->reply.features.items,
        .feature_count = fetch->reply.features.count,
        .reply = &fetch->reply,
        .lifetime = fetch->lifetime,
    };
    bool prepared =
        fetch->stores && fetch_is_shareable(fetch) && history_prepare(fetch->space, &lesson);
    cache_write_lock(fetch->space->cache);
    fetch->overtaken =
        prepared ? damage_touches(&fetch->damage, &lesson.ground) : fetch->damage.count > 0;
    if (prepared && !fetch->overtaken) {
        fetch->learned = history_learn(fetch->space, &lesson, now);
    }
}

void fetch_succeed(struct fetch *fetch, struct fetch_reply *reply, double now)
{
    fetch->reply = *reply;
    *reply = fetch_reply_empty();
    fetch->lifetime = lifetime_of(fetch);
    bool taken = !fetch->reply.payload.failed && !fetch->reply.identity.failed;
    if (!taken) {
        cache_write_lock(fetch->space->cache);
    } else if (fetch->request.kind == FETCH_BOX) {
        taken = take_box_reply(fetch, now);
    } else {
        take_answer(fetch, now);
    }
    if (!taken) {
        error_memory(&fetch->error);
    }
    finish(fetch, taken ? FETCH_SUCCEEDED : FETCH_FAILED);
}
