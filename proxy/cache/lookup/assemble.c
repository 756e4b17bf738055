/* Answers a query from segments, in rounds: take in the replies, survey, plan. */
#include "evr/base/array.h"
#include "proxy/cache/lookup/work.h"

/* A lookup may hold this many times the largest answer while it works. */
#define MAX_HELD_ANSWERS 10
/* A box that needs more replies than this is left to a backend that evaluates queries. */
#define MAX_REPLIES_BEFORE_FORWARDING 8

/* Any k features bound the search, even those of a reply that proves nothing else. */
static void tighten_search(struct lookup_work *work, const struct feature_list *features)
{
    const struct query *query = work->lookup->query;
    struct answer candidates;
    answer_begin(&candidates, query);
    for (size_t i = 0; i < features->count; i++) {
        answer_offer(&candidates, features->items[i]);
    }
    if (candidates.count == query_nearest_count(query)) {
        work->miss->search_bound = lesser(work->miss->search_bound, candidates.reach);
    }
    work->miss->search_radius = work->miss->search_growth = 0;
    answer_free(&candidates);
}

static bool take_cut_reply(struct lookup_work *work, const struct fetch *fetch, struct error *error)
{
    const struct fetch_reply *reply = &fetch->reply;
    const struct query *query = work->lookup->query;
    size_t cap = plan_reply_cap(work);
    if (fetch->request.exhaustive) {
        return error_set(error, ERROR_TOO_LARGE,
                         "more features stand on one spot than the backend will send");
    }
    if (query->kind == QUERY_NEAREST) {
        tighten_search(work, &reply->features);
    }
    bool counted = reply->matched != FETCH_UNKNOWN;
    /* A reply that stops short of our own limit has met the backend's. */
    bool was_guess = fetch->query.limit < cap && reply->features.count * 2 >= fetch->query.limit;
    work->miss->overshoots++;
    if (was_guess) {
        return true;
    }
    if (counted && reply->matched / MAX_REPLIES_BEFORE_FORWARDING > cap && work_can_forward(work) &&
        box_covers(work->lookup->result.answer.footprint.parts[0], fetch_box(fetch))) {
        work->method = METHOD_FORWARD;
    }
    double share = counted ? (double)reply->features.count / (double)(reply->matched + 1) : 1;
    struct overflow overflow =
        planner_overflow(query->crs, fetch_box(fetch), &reply->features, share);
    return array_push(&work->miss->overflows, overflow) || error_memory(error);
}

static bool take_reply(struct lookup_work *work, const struct wait *wait, struct error *error)
{
    const struct fetch *fetch = wait->fetch;
    if (!work_accepts(work, wait) || (fetch->amended && fetch->reply.cut)) {
        return true;
    }
    work->lookup->result.shareable &= fetch_is_shareable(fetch);
    if (fetch->reply.cut) {
        return take_cut_reply(work, fetch, error);
    }
    for (size_t i = 0; i < fetch->segments.count; i++) {
        work->miss->held_features += fetch->segments.items[i]->feature_count;
        if (!entry_list_add(&work->held, fetch->segments.items[i])) {
            return error_memory(error);
        }
    }
    return true;
}

static bool take_replies(struct lookup_work *work, struct error *error)
{
    for (size_t i = 0; i < work->miss->waits.count; i++) {
        if (!take_reply(work, &work->miss->waits.items[i], error)) {
            return false;
        }
    }
    work_clear_waits(work);
    return true;
}

/* The number of the one reply that the whole cover is from, or 0. */
static uint64_t only_fetch(const struct cover *cover)
{
    for (size_t i = 1; i < cover->count; i++) {
        if (cover->items[i].segment->provenance.fetch !=
            cover->items[0].segment->provenance.fetch) {
            return 0;
        }
    }
    return cover->count > 0 ? cover->items[0].segment->provenance.fetch : 0;
}

static bool is_disturbed(const struct lookup_work *work, const struct survey *survey)
{
    const struct damage *damage = &work->miss->damage;
    const struct answer *answer = &work->lookup->result.answer;
    for (size_t i = 0; damage->count > 0 && i < answer->count; i++) {
        if (damage_touches_box(damage, feature_bounds(answer->items[i].feature))) {
            return true;
        }
    }
    return damage_touches(damage, &survey->area);
}

/*
 * Pieces from before and after an update could show a moved feature twice, or not at all. So a
 * disturbed lookup starts again; the second time it asks for its whole footprint at once, and
 * settles for what comes. Returns false if it must start again.
 */
static bool settle(struct lookup_work *work, const struct survey *survey)
{
    struct miss *miss = work->miss;
    struct reader *reader = work_read_lock(work);
    bool disturbed = is_disturbed(work, survey);
    bool settled = !disturbed || only_fetch(&work->cover) != 0 || !work->reads;
    if (!settled) {
        /* Only writers touch these, and the read lock keeps them out. */
        miss->damage.count = miss->span.count = 0;
    }
    cache_read_unlock(reader);
    if (settled) {
        work->lookup->result.shareable &= !disturbed;
        return true;
    }
    entry_list_free(&work->held);
    miss->held_features = 0;
    if (++miss->restarts == 2) {
        work->reads = work->stores = false;
        work->method = work_can_forward(work) ? METHOD_FORWARD : METHOD_ASSEMBLE;
    }
    return false;
}

static enum lookup_step conclude(struct lookup_work *work, struct error *error)
{
    struct lookup_result *result = &work->lookup->result;
    if (!answer_finish(&result->answer, work->lookup->space->settings.max_answer, error)) {
        return LOOKUP_FAILED;
    }
    const struct cover *cover = &work->cover;
    struct lifetime lifetime = {work->now, work->now + work->lookup->space->settings.ttl_s, false};
    for (size_t i = 0; i < cover->count; i++) {
        struct entry *entry = &cover->items[i].segment->entry;
        lifetime = lifetime_join(lifetime, entry->lifetime);
        if (i == 0 || cover->items[i - 1].segment != cover->items[i].segment) {
            entry_use(entry, (struct use){work->use.tick, work->use.client, !cover->items[i].held});
        }
    }
    work_set_lifetime(work, lifetime);
    result->evidence = work_uses_coverage(work) && work->stores ? EVIDENCE_COVERAGE : EVIDENCE_NONE;
    if (result->fetches > 0 && !work->reads && only_fetch(cover) != 0) {
        result->version = cover->items[0].segment->provenance.version;
    }
    if (work->stores && !work_uses_coverage(work)) {
        forward_learn_assembled(work, lifetime);
    }
    return LOOKUP_ANSWERED;
}

static bool is_within_limits(const struct lookup_work *work, struct error *error)
{
    const struct lookup *lookup = work->lookup;
    const struct space_settings *settings = &lookup->space->settings;
    if (work->miss && work->miss->held_features / MAX_HELD_ANSWERS > settings->max_answer) {
        return error_set(error, ERROR_TOO_LARGE,
                         "the area holds more than %d times the limit of %zu features in an answer",
                         MAX_HELD_ANSWERS, settings->max_answer);
    }
    if (lookup->result.fetches > settings->max_fetches ||
        (work->miss && work->miss->rounds > settings->max_fetches + MAX_HELD_ANSWERS)) {
        return error_set(error, ERROR_TOO_LARGE,
                         "the query needs more than the limit of %zu requests to the backend; ask "
                         "for a smaller area",
                         settings->max_fetches);
    }
    return true;
}

static bool plan_round(struct lookup_work *work, struct survey *survey, struct error *error)
{
    struct lookup *lookup = work->lookup;
    if (lookup->options.cached_only) {
        return error_set(error, ERROR_NOT_FOUND, "the answer is not in the cache");
    }
    cache_write_lock(lookup->space->cache);
    bool planned = plan_fetches(work, survey, error) && is_within_limits(work, error);
    if (planned) {
        work->miss->rounds++;
        work->miss->armed = work->miss->waits.count > 0;
    }
    cache_write_unlock(lookup->space->cache);
    if (planned && work->miss->waits.count > 0 && lookup->result.outcome == OUTCOME_HIT) {
        lookup->result.outcome = work->cover.count > 0     ? OUTCOME_PARTIAL
                                 : work->cover.met_expired ? OUTCOME_EXPIRED
                                                           : OUTCOME_MISS;
    }
    return planned;
}

/* What is too much to assemble may still be a small answer, as with a limit over a wide area. */
static enum lookup_step forward_or_fail(struct lookup_work *work, const struct error *problem,
                                        struct error *error)
{
    if (problem->kind != ERROR_TOO_LARGE || !work_can_forward(work)) {
        error_format(error, problem->kind, "%s", problem->message);
        return LOOKUP_FAILED;
    }
    work_clear_waits(work);
    work->method = METHOD_FORWARD;
    return forward_advance(work, error);
}

enum lookup_step assemble_advance(struct lookup_work *work, struct error *error)
{
    struct error problem;
    if (work->miss && !take_replies(work, &problem)) {
        return forward_or_fail(work, &problem, error);
    }
    while (work->method == METHOD_ASSEMBLE) {
        struct survey survey;
        if (!survey_run(work, &survey)) {
            error_memory(error);
            return LOOKUP_FAILED;
        }
        if (survey.heavy) {
            return LOOKUP_HEAVY;
        }
        if (work->cover.gaps.count == 0) {
            if (!work->miss || settle(work, &survey)) {
                return conclude(work, error);
            }
        } else if (!plan_round(work, &survey, &problem)) {
            return forward_or_fail(work, &problem, error);
        } else if (work->miss->waits.count > 0) {
            return LOOKUP_WAITING;
        }
    }
    return forward_advance(work, error);
}
