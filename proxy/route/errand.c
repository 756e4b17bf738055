#include "proxy/route/errand.h"

#include "proxy/route/fields.h"
#include "proxy/route/lesson.h"
#include "proxy/route/recheck.h"
#include "proxy/route/request.h"
#include "proxy/route/route.h"

#include <stdlib.h>

/* Reading more than this would hold up the loop's other requests. */
#define MOST_BYTES_ON_LOOP (64 << 10)

bool errand_copy_request(struct errand *errand, struct error *error)
{
    if (errand->url.length > 0) {
        return true;
    }
    struct exchange *exchange = errand->exchange;
    const struct source_config *config = errand->job->source->config;
    char storage[64];
    struct buffer peer = buffer_on(storage, sizeof storage);
    exchange_write_peer(exchange, &peer);
    request_write_url(&errand->url, &config->route, exchange->query_string);
    bool copied =
        ((buffer_string(&errand->url) && !peer.failed) || error_memory(error)) &&
        exchange_copy_headers(exchange, &errand->headers, error) &&
        fields_forward(config, &errand->headers, buffer_text(&peer), !errand->job->bypass, error);
    buffer_free(&peer);
    if (!copied) {
        buffer_free(&errand->url);
        header_list_free(&errand->headers);
    }
    return copied;
}

static void study(struct offload *offload)
{
    lesson_study(CONTAINER_OF(offload, struct errand, offload));
}

static void conclude(struct offload *offload)
{
    struct errand *errand = CONTAINER_OF(offload, struct errand, offload);
    struct job *job = errand->job;
    if (errand->verdict.kind == ERROR_INVALID) {
        counters_count(job->source->counters, job->worker, COUNT_UNFIT_REPLIES, 1);
        route_complain(job->source, errand->verdict.message);
    }
    if (job->refresh) {
        recheck_judge(errand);
    }
    job_finish_fetch(job, errand->fetch, &errand->reply, NULL);
}

static void take_response(void *context, struct http_response *response, const struct error *error)
{
    struct errand *errand = context;
    struct job *job = errand->job;
    if (!response) {
        job_finish_fetch(job, errand->fetch, NULL, error);
        return;
    }
    http_response_free(&errand->response);
    errand->response = *response;
    *response = (struct http_response){0};
    fields_drop_hop_by_hop(&errand->response.headers);
    errand->offload = (struct offload){.work = study, .done = conclude};
    if (status_is_outage(errand->response.status)) {
        struct error outage;
        error_format(&outage, ERROR_UPSTREAM, "%s answered %d", http_site_origin(job->source->site),
                     errand->response.status);
        job_finish_fetch(job, errand->fetch, NULL, &outage);
    } else if (!job->bypass && errand->response.body.length > MOST_BYTES_ON_LOOP) {
        worker_offload(job->worker, &errand->offload);
    } else {
        study(&errand->offload);
        conclude(&errand->offload);
    }
}

/* HEAD goes as GET: the body is what gets stored, and what gives the reply its length. */
static void send_fetch(struct job *job, struct fetch *fetch)
{
    struct errand *errand = job->context;
    const struct exchange *exchange = job->bypass ? errand->exchange : NULL;
    struct error error;
    errand->fetch = fetch;
    errand->sent = true;
    bool started = errand_copy_request(errand, &error);
    struct http_request request = {
        .site = job->source->site,
        .method = exchange && exchange->method != METHOD_HEAD ? exchange->method_name : NULL,
        .url = errand->url.bytes,
        .headers = &errand->headers,
        .body = exchange ? exchange->body : TEXT(""),
        .may_retry = !exchange || exchange->method & (METHOD_GET | METHOD_HEAD),
        .done = take_response,
        .context = errand,
    };
    if (!started || !http_call_start(job->worker->client, &request, &error)) {
        job_finish_fetch(job, fetch, NULL, &error);
    }
}

static void dispose(struct job *job)
{
    struct errand *errand = job->context;
    buffer_free(&errand->url);
    header_list_free(&errand->headers);
    http_response_free(&errand->response);
    buffer_free(&errand->shown_headers);
    free(errand);
}

struct errand *errand_attach(struct job *job, struct exchange *exchange)
{
    struct errand *errand = malloc(sizeof *errand);
    if (!errand) {
        return NULL;
    }
    memset(errand, 0, offsetof(struct errand, storage));
    errand->job = job;
    errand->exchange = exchange;
    errand->shown_headers = buffer_on(errand->storage, sizeof errand->storage);
    job->context = errand;
    job->send = send_fetch;
    job->dispose = dispose;
    return errand;
}
