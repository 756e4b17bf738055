/* HTTP's caching rules as a client meets them: what its request may share, and what it is told. */
#include "evr/base/number.h"
#include "proxy/http/transport/connection.h"
#include "proxy/service/sharing.h"

static bool asks_only_if_cached(struct text cache_control)
{
    for (struct text item; sharing_next_item(&cache_control, &item);) {
        if (text_is_caseless(item, "only-if-cached")) {
            return true;
        }
    }
    return false;
}

struct job *exchange_job(struct exchange *exchange)
{
    struct connection *connection = connection_of(exchange);
    const struct sharing_settings *sharing = &exchange->source->config->sharing;
    struct job *job = job_new(exchange->worker, connection->lease, exchange->source);
    if (!job) {
        exchange_fail(exchange, &(struct error){ERROR_MEMORY, "out of memory"});
        return NULL;
    }
    job->context = exchange;
    job->cached_only = asks_only_if_cached(connection->known.cache_control);
    if ((connection->known.has_credentials || sharing->partition_by) &&
        !sharing_judge_request(sharing, exchange_join_header, exchange, &job->partition,
                               &job->forwarded, &job->bypass, &connection->error)) {
        job_discard(job);
        exchange_fail(exchange, &connection->error);
        return NULL;
    }
    return job;
}

static const char *name_outcome(const struct job *job, bool failed)
{
    static const char *const names[] = {[OUTCOME_HIT] = "hit",
                                        [OUTCOME_MISS] = "miss",
                                        [OUTCOME_PARTIAL] = "partial",
                                        [OUTCOME_EXPIRED] = "stale",
                                        [OUTCOME_BYPASS] = "bypass"};
    return job->bypass || job->source->config->space.strategy == STRATEGY_OFF ? "bypass"
           : failed                                                           ? "miss"
           : job->backend_failed                                              ? "stale"
                                 : names[job->lookup.result.outcome];
}

static void add_cache_status(struct connection *connection, const struct job *job, bool failed)
{
    const struct lookup_result *result = &job->lookup.result;
    struct buffer *out = &connection->headers;
    connection_begin_header(connection, TEXT("Cache-Status"));
    buffer_append(out,
                  connection->is_hit ? TEXT("nearside; hit; detail=") : TEXT("nearside; fwd="));
    buffer_append_string(out, connection->is_hit ? evidence_name(result->evidence)
                                                 : connection->cache_outcome);
    if (!failed && result->collapsed) {
        buffer_append(out, TEXT("; collapsed"));
    }
    if (!failed && job->backend_failed) {
        buffer_append(out, TEXT("; detail=stale-if-error"));
    }
    if (!failed && result->stale) {
        buffer_append(out, TEXT("; ttl=-"));
        number_write_count(out, (uint64_t)greater(1, ceil(job->now - result->expires)));
    }
    connection_end_header(connection);
}

/* Rounded so that no cache downstream keeps the answer past the moment at which it expires here. */
static void add_lifetime(struct connection *connection, const struct job *job, uint64_t age_s)
{
    const struct lookup_result *result = &job->lookup.result;
    struct buffer *out = &connection->headers;
    double left_s =
        lesser(result->expires - job->now, job->source->config->sharing.client_max_age_s);
    connection->own_headers |= OWN_CACHE_CONTROL;
    connection_begin_header(connection, TEXT("Cache-Control"));
    buffer_append_string(out, job->forwarded.count > 0 ? "private, " : "");
    if (job->bypass || !result->shareable) {
        buffer_append_string(out, job->forwarded.count > 0 ? "no-store" : "private, no-store");
    } else {
        buffer_append(out, TEXT("max-age="));
        number_write_count(out, left_s < 1 ? 0 : age_s + (uint64_t)left_s);
        buffer_append_string(out, result->never_stale ? ", must-revalidate" : "");
    }
    connection_end_header(connection);
}

static void add_freshness(struct connection *connection, const struct job *job)
{
    uint64_t age_s = (uint64_t)greater(0, job->now - job->lookup.result.made);
    if (!job->own_lifetime) {
        add_lifetime(connection, job, age_s);
    }
    if (connection->is_hit || age_s > 0 || job->lookup.result.stale) {
        connection_begin_header(connection, TEXT("Age"));
        number_write_count(&connection->headers, age_s);
        connection_end_header(connection);
    }
}

void exchange_describe_job(struct exchange *exchange, const struct job *job, bool failed)
{
    struct connection *connection = connection_of(exchange);
    connection->is_query = true;
    connection->is_hit = !failed && job_is_hit(job);
    connection->cache_outcome = name_outcome(job, failed);
    add_cache_status(connection, job, failed);
    if (failed) {
        return;
    }
    if (job->lookup.result.version != 0) {
        connection_begin_header(connection, TEXT("Nearside-Version"));
        number_write_count(&connection->headers, job->lookup.result.version);
        connection_end_header(connection);
    }
    /* An origin's data has no age, and how long to keep it is for a proxy's operator to say. */
    if (!exchange->settings->is_origin) {
        connection->varies_by_caller = true;
        add_freshness(connection, job);
    }
}
