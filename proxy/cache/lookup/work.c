#include "proxy/cache/lookup/work.h"

#include "evr/base/array.h"

#include <stdlib.h>

/* After waiting for this many replies that it could not use, a lookup fetches for itself. */
#define MAX_VAIN_JOINS 1

bool work_uses_coverage(const struct lookup_work *work)
{
    const struct lookup *lookup = work->lookup;
    return lookup->space->settings.strategy == STRATEGY_COVERAGE &&
           !lookup->options.opaque_key.bytes;
}

bool work_can_forward(const struct lookup_work *work)
{
    const struct lookup_options *options = &work->lookup->options;
    const struct query *query = work->lookup->query;
    bool is_page = query->kind == QUERY_BOX && query->limit <= options->backend.max_features &&
                   !options->seeding;
    return options->opaque_key.bytes ||
           (options->backend.answers_queries && (query->kind <= QUERY_NEAREST || is_page) &&
            (options->backend_filters || !query->filter));
}

double work_grace(const struct lookup_work *work)
{
    const struct space_settings *settings = &work->lookup->space->settings;
    enum staleness staleness = work->lookup->options.staleness;
    /* Stale data answers at once or not at all: a lookup that fetches gets it all fresh. */
    if (staleness == STALE_NEVER || work->miss) {
        return 0;
    }
    return staleness == STALE_IF_ERROR ? settings->stale_if_error_s
                                       : settings->stale_while_revalidate_s;
}

struct probe work_probe(const struct lookup_work *work)
{
    const struct lookup *lookup = work->lookup;
    return (struct probe){.space = work->reads && work_uses_coverage(work) ? lookup->space : NULL,
                          .query = lookup->query,
                          .partition = lookup->options.partition,
                          .held = &work->held,
                          .now = work->now,
                          .grace_s = work_grace(work)};
}

struct reader *work_read_lock(struct lookup_work *work)
{
    struct lookup *lookup = work->lookup;
    struct cache *cache = lookup->space->cache;
    struct reader *reader = cache_read_lock(cache, lookup->options.reader);
    if (work->use.tick == 0) {
        work->use = (struct use){cache->tick + ++reader->queries, lookup->query->client, true};
        clients_observe(&cache->clients, &cache->settings.policy, lookup->query, work->now);
    }
    return reader;
}

void work_set_lifetime(struct lookup_work *work, struct lifetime lifetime)
{
    struct lookup_result *result = &work->lookup->result;
    result->made = lifetime.made;
    result->expires = lifetime.expires;
    result->never_stale = lifetime.never_stale;
    result->stale = work_grace(work) > 0 && lifetime.expires <= work->now;
}

bool work_enlist(struct lookup_work *work)
{
    if (!work->miss) {
        work->miss = calloc(1, sizeof *work->miss);
        if (!work->miss) {
            return false;
        }
        work->miss->search_bound = INFINITY;
    }
    if (!work->miss->listed) {
        LIST_INSERT_HEAD(&work->lookup->space->waiting, work, link);
        work->miss->listed = true;
    }
    return true;
}

void work_delist(struct lookup_work *work)
{
    if (work->miss->listed) {
        LIST_REMOVE(work, link);
        work->miss->listed = false;
    }
}

static bool add_wait(struct lookup_work *work, struct wait wait)
{
    struct miss *miss = work->miss;
    if (!array_reserve(&miss->waits, miss->waits.count + 1) ||
        !array_push(&wait.fetch->waiters, work)) {
        return false;
    }
    miss->waits.items[miss->waits.count++] = wait;
    miss->unfinished++;
    if (wait.fetch->request.kind == FETCH_BOX) {
        miss->span = area_union(&miss->span, &wait.fetch->query.box);
    }
    return true;
}

bool work_start(struct lookup_work *work, struct fetch *fetch)
{
    if (!fetch || !add_wait(work, (struct wait){fetch, .own = true})) {
        fetch_release(fetch);
        return false;
    }
    fetch_launch(fetch);
    work->lookup->result.fetches++;
    return true;
}

bool work_join(struct lookup_work *work, struct fetch *fetch)
{
    if (!add_wait(work, (struct wait){fetch, .late = fetch->damage.count > 0})) {
        return false;
    }
    fetch_retain(fetch);
    work->lookup->result.collapsed = true;
    return true;
}

void work_fetch_finished(struct lookup_work *work)
{
    const struct lookup_options *options = &work->lookup->options;
    if (--work->miss->unfinished == 0 && work->miss->armed) {
        work->miss->armed = false;
        if (options->wake) {
            options->wake(options->wake_context);
        }
    }
}

bool work_may_join(const struct lookup_work *work)
{
    return work->stores && work->miss->vain_joins <= MAX_VAIN_JOINS;
}

bool work_accepts(struct lookup_work *work, const struct wait *wait)
{
    const struct fetch *fetch = wait->fetch;
    if (wait->own) {
        return true;
    }
    bool usable = fetch->state == FETCH_SUCCEEDED && !wait->late && fetch_is_shareable(fetch) &&
                  fetch->lifetime.expires > work->began;
    /* What was not for sharing this time will not be the next time either. */
    work->miss->vain_joins += usable ? 0 : wait->late ? 1 : MAX_VAIN_JOINS + 1;
    return usable;
}

static void stop_waiting(struct lookup_work *work, struct fetch *fetch)
{
    for (size_t i = 0; i < fetch->waiters.count; i++) {
        if (fetch->waiters.items[i] == work) {
            fetch->waiters.items[i] = fetch->waiters.items[--fetch->waiters.count];
            work->miss->unfinished--;
            return;
        }
    }
}

void work_clear_waits(struct lookup_work *work)
{
    struct miss *miss = work->miss;
    struct cache *cache = work->lookup->space->cache;
    if (miss->waits.count == 0) {
        return;
    }
    cache_write_lock(cache);
    miss->armed = false;
    for (size_t i = 0; i < miss->waits.count; i++) {
        stop_waiting(work, miss->waits.items[i].fetch);
    }
    cache_write_unlock(cache);
    for (struct fetch *untaken; (untaken = lookup_take_fetch(work->lookup));) {
        fetch_abandon(untaken);
    }
    for (size_t i = 0; i < miss->waits.count; i++) {
        fetch_release(miss->waits.items[i].fetch);
    }
    miss->waits.count = miss->taken = 0;
}
