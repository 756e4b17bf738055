#include "proxy/cache/lookup.h"

#include "proxy/cache/lookup/work.h"

#include <stdlib.h>

void lookup_begin(struct lookup *lookup, struct space *space, const struct query *query,
                  const struct lookup_options *options)
{
    *lookup = (struct lookup){
        .result.shareable = true, .space = space, .query = query, .options = *options};
    answer_begin(&lookup->result.answer, query);
}

static bool begin_work(struct lookup *lookup, double now)
{
    struct lookup_work *work = lookup->work = malloc(sizeof *work);
    if (!work) {
        return false;
    }
    *work = (struct lookup_work){.lookup = lookup, .began = now};
    /* Regions are kept for queries that have a position and a plain list for an answer. */
    bool cacheable = work_uses_coverage(work) || lookup->query->kind <= QUERY_NEAREST;
    work->stores =
        cacheable && lookup->space->settings.strategy != STRATEGY_OFF && !lookup->options.bypass;
    work->reads = work->stores && !lookup->options.refresh;
    bool assembles = (work->stores && work_uses_coverage(work)) || !work_can_forward(work);
    work->method = assembles ? METHOD_ASSEMBLE : METHOD_FORWARD;
    lookup->result.outcome = work->stores ? OUTCOME_HIT : OUTCOME_BYPASS;
    return true;
}

/* LOOKUP_ANSWERED here means that the fetches are in, and none has failed. */
static enum lookup_step check_waits(struct lookup_work *work, struct error *error)
{
    const struct miss *miss = work->miss;
    struct reader *reader = work_read_lock(work);
    bool waiting = miss->unfinished > 0;
    cache_read_unlock(reader);
    for (size_t i = 0; !waiting && i < miss->waits.count; i++) {
        const struct fetch *fetch = miss->waits.items[i].fetch;
        if (fetch->state == FETCH_FAILED) {
            error_format(error, fetch->error.kind, "%s", fetch->error.message);
            return LOOKUP_FAILED;
        }
    }
    return waiting ? LOOKUP_WAITING : LOOKUP_ANSWERED;
}

enum lookup_step lookup_advance(struct lookup *lookup, double now, struct error *error)
{
    bool first = !lookup->work;
    if (first && !begin_work(lookup, now)) {
        error_memory(error);
        return LOOKUP_FAILED;
    }
    struct lookup_work *work = lookup->work;
    work->now = now;
    enum lookup_step step;
    if (work->miss && (step = check_waits(work, error)) != LOOKUP_ANSWERED) {
        return step;
    }
    if (first && work->reads && !work_uses_coverage(work) &&
        (step = forward_recall(work, error)) != LOOKUP_WAITING) {
        return step;
    }
    step = work->method == METHOD_ASSEMBLE ? assemble_advance(work, error)
                                           : forward_advance(work, error);
    if (step == LOOKUP_FAILED && work->miss) {
        work_clear_waits(work);
    }
    return step;
}

struct fetch *lookup_take_fetch(struct lookup *lookup)
{
    struct miss *miss = lookup->work ? lookup->work->miss : NULL;
    while (miss && miss->taken < miss->waits.count) {
        const struct wait *wait = &miss->waits.items[miss->taken++];
        if (wait->own) {
            return wait->fetch;
        }
    }
    return NULL;
}

static void end_miss(struct lookup_work *work)
{
    struct miss *miss = work->miss;
    work_clear_waits(work);
    struct cache *cache = work->lookup->space->cache;
    cache_write_lock(cache);
    work_delist(work);
    if (work->lookup->result.evidence == EVIDENCE_COVERAGE) {
        pace_note_answer(&cache->pace, work->lookup->result.answer.count);
    }
    cache_write_unlock(cache);
    fetch_release(miss->answering);
    fetch_release(miss->first);
    free(miss->waits.items);
    free(miss->overflows.items);
    free(miss);
}

void lookup_end(struct lookup *lookup)
{
    struct lookup_work *work = lookup->work;
    if (work && work->miss) {
        end_miss(work);
    }
    answer_free(&lookup->result.answer);
    if (!work) {
        return;
    }
    cover_free(&work->cover);
    entry_list_free(&work->held);
    entry_release(work->found ? &work->found->entry : NULL);
    free(work);
    lookup->work = NULL;
}

bool lookup_run(struct lookup *lookup, fetch_function *fetch, void *context, double now,
                struct error *error)
{
    enum lookup_step step;
    while ((step = lookup_advance(lookup, now, error)) == LOOKUP_WAITING || step == LOOKUP_HEAVY) {
        for (struct fetch *taken; (taken = lookup_take_fetch(lookup));) {
            struct fetch_reply reply = fetch_reply_empty();
            struct error failure = {0};
            if (fetch(context, &taken->request, &reply, &failure)) {
                fetch_succeed(taken, &reply, now);
            } else {
                fetch_reply_free(&reply);
                fetch_fail(taken, &failure);
            }
        }
    }
    return step == LOOKUP_ANSWERED;
}
