#include "proxy/route/visit.h"

#include "proxy/http/answer.h"
#include "proxy/route/fields.h"
#include "proxy/route/recheck.h"
#include "proxy/route/request.h"
#include "proxy/route/route.h"
#include "proxy/route/stencil.h"

#include <strings.h>

static void start(struct exchange *exchange, bool may_cache);

/* Writes the reply from what is stored. False if a distance is in doubt. */
static bool fill(struct job *job)
{
    struct errand *errand = job->context;
    struct text payload = job->lookup.result.payload;
    struct gauge gauge;
    if (!errand->exchange) {
        return true;
    }
    bool certain = true;
    if (stencil_needs_gauge(payload, job->query.position)) {
        gauge = gauges_get(job->source->route->gauges, route_template_hash(job));
        bool may_be_cut = job->query.kind == QUERY_NEAREST || job->source->config->route.limit;
        certain = !may_be_cut || gauge_ranks_truly(&gauge);
    }
    struct buffer *body = &errand->exchange->out;
    if (certain &&
        stencil_fill(payload, job->query.position, &gauge, &errand->shown_headers, body)) {
        return true;
    }
    errand->shown_headers.length = body->length = 0;
    counters_count(job->source->counters, job->worker, COUNT_UNSURE_DISTANCES, 1);
    return false;
}

struct reply_head {
    struct exchange *exchange;
    const struct job *job;
    bool has_own_body; /* so that the API's validators would be wrong for it */
    const char *content_type;
};

static void pass_header(struct reply_head *head, const char *name, struct text value)
{
    static const char *const lifetime[] = {"Cache-Control", "Expires", NULL};
    static const char *const validators[] = {"ETag",           "Content-MD5", "Digest",
                                             "Content-Digest", "Repr-Digest", NULL};
    if (strcasecmp(name, "Content-Type") == 0) {
        head->content_type = value.bytes;
    } else if (strcasecmp(name, "Age") != 0 &&
               (head->job->own_lifetime || !fields_is_listed(lifetime, text_of(name))) &&
               (!head->has_own_body || !fields_is_listed(validators, text_of(name)))) {
        exchange_add_header(head->exchange, name, value);
    }
}

static void send_reply(const struct reply_head *head, int status, bool failed)
{
    exchange_add_header(head->exchange, "Via", TEXT("1.1 nearside"));
    exchange_describe_job(head->exchange, head->job, failed);
    exchange_reply(head->exchange, (unsigned)status, head->content_type);
}

static void reply_as_fetched(struct errand *errand, bool failed)
{
    struct http_response *response = &errand->response;
    struct text payload = failed ? TEXT("") : errand->job->lookup.result.payload;
    /* Without the API's tag, this reply gets the one that a later hit here would have. */
    struct reply_head head = {errand->exchange, errand->job,
                              .has_own_body =
                                  payload.length > 0 && stencil_has_body_holes(payload)};
    errand->job->own_lifetime |= payload.length == 0;
    for (size_t i = 0; i < response->headers.count; i++) {
        const struct header *header = &response->headers.items[i];
        pass_header(&head, header->name, text_of(header->value));
    }
    buffer_append(&errand->exchange->out, buffer_text(&response->body));
    send_reply(&head, response->status, failed);
}

static void reply_as_stored(struct errand *errand)
{
    struct job *job = errand->job;
    const struct lookup_result *result = &job->lookup.result;
    struct reply_head head = {errand->exchange, job,
                              .has_own_body = stencil_has_body_holes(result->payload)};
    const struct buffer *block = &errand->shown_headers;
    errand->exchange->out.failed |= block->failed;
    for (size_t at = 0; !block->failed && at < block->length;) {
        const char *name = block->bytes + at;
        struct text value = text_of(name + strlen(name) + 1);
        pass_header(&head, name, value);
        at += strlen(name) + value.length + 2;
    }
    if (result->stale) {
        job->owes_refresh = job->owes_refresh && errand_copy_request(errand, NULL);
    } else if (job_is_hit(job)) {
        recheck_consider(errand);
    }
    send_reply(&head, 200, false);
}

static void finish(struct job *job, const struct error *error)
{
    struct errand *errand = job->context;
    bool from_cache = !error && job->lookup.result.outcome == OUTCOME_HIT;
    bool has_own = errand->response.status != 0 && !from_cache;
    if (has_own) {
        reply_as_fetched(errand, error != NULL);
    } else if (!error && (from_cache || fill(job))) {
        reply_as_stored(errand);
    } else if (!error ||
               (!errand->sent && (error->kind == ERROR_UPSTREAM || error->kind == ERROR_INVALID))) {
        /* Another caller's fetch failed, perhaps by their own fault, and the reply is theirs. */
        start(errand->exchange, false);
    } else {
        exchange_describe_job(errand->exchange, job, true);
        exchange_fail(errand->exchange, error);
    }
    errand->exchange = NULL;
}

/* Sets the job's query, key and partition, unless the request is not one to cache. */
static bool read_request(struct exchange *exchange, struct errand *errand)
{
    struct job *job = errand->job;
    const struct source_config *config = job->source->config;
    if (job->bypass || !(exchange->method & (METHOD_GET | METHOD_HEAD)) ||
        exchange->body.length > 0) {
        return false;
    }
    struct fields fields;
    fields.count = 0;
    exchange_each_header(exchange, fields_add, &fields);
    errand->varied = atomic_load(&job->source->route->varied);
    if (!fields_write_partition(config, &fields, errand->varied, &job->partition)) {
        return false;
    }
    /* No field holds a NUL, so a secret parameter cannot pass for part of one. */
    size_t fields_end = job->partition.length;
    buffer_append_char(&job->partition, '\0');
    bool read = request_read(&config->route, config->space.crs, exchange->query_string, &job->query,
                             &job->opaque_key, &job->partition);
    if (job->partition.length == fields_end + 1) {
        job->partition.length = fields_end;
    }
    return read;
}

static void start(struct exchange *exchange, bool may_cache)
{
    const struct source_config *config = exchange->source->config;
    struct job *job = exchange_job(exchange);
    if (!job) {
        return;
    }
    struct errand *errand = errand_attach(job, exchange);
    if (!errand) {
        job_discard(job);
        exchange_fail(exchange, &(struct error){ERROR_MEMORY, "out of memory"});
        return;
    }
    job->query = query_of(QUERY_NEAREST, config->space.crs);
    job->bypass = !may_cache || !read_request(exchange, errand);
    job->own_lifetime = job->bypass || !isfinite(config->sharing.client_max_age_s);
    job->usable = fill;
    job->done = finish;
    job_run(job);
}

bool visit_claim(struct exchange *exchange)
{
    struct source *source = generation_find(exchange->generation, exchange->path);
    if (!source || !source->route) {
        return false;
    }
    exchange->source = source;
    start(exchange, true);
    return true;
}
