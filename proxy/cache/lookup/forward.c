/* The five steps of Gao, Sustersic and Hurson: look for a region, or pass the query on as asked. */
#include "proxy/cache/lookup/work.h"

#include <stdlib.h>

static void write_key(struct buffer *out, const struct lookup *lookup)
{
    template_write_key(out, lookup->query, lookup->options.partition, lookup->options.opaque_key);
}

static enum lookup_step adopt(struct lookup_work *work, struct feature *const *features,
                              size_t count, struct lifetime lifetime, struct error *error)
{
    struct lookup_result *result = &work->lookup->result;
    size_t most = work->lookup->space->settings.max_answer;
    if (count > most) {
        error_format(error, ERROR_TOO_LARGE, "the answer has %zu features, over the limit of %zu",
                     count, most);
        return LOOKUP_FAILED;
    }
    work_set_lifetime(work, lifetime);
    answer_restart(&result->answer);
    return answer_adopt(&result->answer, features, count, error) ? LOOKUP_ANSWERED : LOOKUP_FAILED;
}

enum lookup_step forward_recall(struct lookup_work *work, struct error *error)
{
    struct lookup *lookup = work->lookup;
    char storage[512];
    struct buffer key = buffer_on(storage, sizeof storage);
    write_key(&key, lookup);
    bool met_expired = false;
    struct reader *reader = work_read_lock(work);
    if (!key.failed) {
        work->found = history_find(lookup->space, buffer_text(&key), lookup->query->position,
                                   work->now, work_grace(work), &met_expired);
    }
    cache_read_unlock(reader);
    buffer_free(&key);
    if (!work->found) {
        lookup->result.outcome = met_expired ? OUTCOME_EXPIRED : OUTCOME_MISS;
        return LOOKUP_WAITING;
    }
    struct entry *entry = &work->found->entry;
    entry_use(entry, work->use);
    lookup->result.evidence = entry->evidence;

    lookup->result.payload = work->found->payload;
    return adopt(work, entry->features, entry->feature_count, entry->lifetime, error);
}

static struct fetch *new_forward(const struct lookup_work *work)
{
    const struct lookup *lookup = work->lookup;
    const struct lookup_options *options = &lookup->options;
    bool stores = work->stores && !work_uses_coverage(work);
    struct query query = *lookup->query;
    query.wants_region |= stores;
    query.wants_distance = false;
    struct fetch *fetch = fetch_new(
        lookup->space, options->opaque_key.bytes ? FETCH_OPAQUE : FETCH_QUERY, &query, work->now);
    if (!fetch || !stores) {
        return fetch;
    }
    fetch->stores = true;
    fetch->partitioned = options->partition.length > 0;
    write_key(&fetch->key, lookup);
    if (options->opaque_key.bytes) {
        buffer_append(&fetch->opaque_key, options->opaque_key);
    }
    if (fetch->key.failed || fetch->opaque_key.failed) {
        fetch_release(fetch);
        return NULL;
    }
    return fetch;
}

/* A running fetch that asks the very same, and that no update has overtaken. */
static struct fetch *find_twin(const struct space *space, const struct fetch *fetch)
{
    struct fetch *other;
    LIST_FOREACH(other, &space->fetches, link)
    {
        if (other->request.kind == fetch->request.kind && other->stores &&
            other->damage.count == 0 && point_equal(other->query.position, fetch->query.position) &&
            text_equal(buffer_text(&other->key), buffer_text(&fetch->key))) {
            break;
        }
    }
    return other;
}

static bool send_query(struct lookup_work *work)
{
    struct space *space = work->lookup->space;
    struct fetch *fetch = new_forward(work);
    if (!fetch) {
        return false;
    }
    cache_write_lock(space->cache);
    bool sent = work_enlist(work);
    struct fetch *twin =
        sent && fetch->stores && work_may_join(work) ? find_twin(space, fetch) : NULL;
    if (twin || !sent) {
        sent = sent && work_join(work, twin);
        fetch_release(fetch);
    } else {
        sent = work_start(work, fetch);
    }
    if (sent) {
        work->miss->armed = true;
    }
    cache_write_unlock(space->cache);
    return sent;
}

static enum lookup_step answer_from(struct lookup_work *work, struct fetch *fetch,
                                    struct error *error)
{
    struct lookup_result *result = &work->lookup->result;
    fetch_retain(fetch);
    work->miss->answering = fetch;
    work_clear_waits(work);
    if (fetch->learned) {
        entry_retain(&fetch->learned->entry);
        work->found = fetch->learned;
    }
    result->shareable = fetch_is_shareable(fetch) && !fetch->overtaken;
    result->payload = buffer_text(&fetch->reply.payload);
    result->version = fetch->reply.version;
    const struct fetch_reply *reply = &fetch->reply;
    if (reply->cut && reply->features.count < fetch->query.limit) {
        error_format(error, ERROR_UPSTREAM, "the backend cut its answer short at %zu features",
                     reply->features.count);
        return LOOKUP_FAILED;
    }
    enum lookup_step step =
        adopt(work, reply->features.items, reply->features.count, fetch->lifetime, error);
    if (fetch->query.kind == QUERY_BOX && reply->matched != FETCH_UNKNOWN) {
        result->answer.matched = reply->matched;
    }
    return step;
}

enum lookup_step forward_advance(struct lookup_work *work, struct error *error)
{
    struct lookup *lookup = work->lookup;
    if (work->miss && work->miss->waits.count > 0) {
        if (work_accepts(work, &work->miss->waits.items[0])) {
            return answer_from(work, work->miss->waits.items[0].fetch, error);
        }
        work_clear_waits(work);
    }
    if (lookup->options.cached_only) {
        error_format(error, ERROR_NOT_FOUND, "the answer is not in the cache");
        return LOOKUP_FAILED;
    }
    if (!send_query(work)) {
        error_memory(error);
        return LOOKUP_FAILED;
    }
    lookup->result.outcome =
        lookup->result.outcome == OUTCOME_HIT ? OUTCOME_MISS : lookup->result.outcome;
    return LOOKUP_WAITING;
}

void forward_learn_assembled(struct lookup_work *work, struct lifetime lifetime)
{
    struct lookup *lookup = work->lookup;
    const struct answer *answer = &lookup->result.answer;
    struct feature **features = malloc((answer->count + 1) * sizeof *features);
    for (size_t i = 0; features && i < answer->count; i++) {
        features[i] = (struct feature *)answer->items[i].feature;
    }
    struct buffer key = {0};
    write_key(&key, lookup);
    struct lesson lesson = {
        .name = {buffer_text(&key), lookup->query,
                 .partitioned = lookup->options.partition.length > 0},
        .features = features,
        .feature_count = answer->count,
        .lifetime = lifetime,
    };
    if (features && !key.failed && work->miss && lookup->result.shareable &&
        history_prepare(lookup->space, &lesson)) {
        cache_write_lock(lookup->space->cache);
        if (!damage_touches(&work->miss->damage, &lesson.ground)) {
            work->found = history_learn(lookup->space, &lesson, work->now);
        }
        cache_write_unlock(lookup->space->cache);
    }
    buffer_free(&key);
    free(features);
}
