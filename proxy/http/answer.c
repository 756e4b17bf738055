#include "proxy/http/timestamp.h"
#include "proxy/http/transport/connection.h"

/* Writing more than this would hold up the loop's other requests. */
#define MOST_ITEMS_ON_LOOP 500
#define MOST_BYTES_ON_LOOP (256 << 10)

/* False if an extension withholds the region. */
static bool annotate(struct exchange *exchange, struct job *job, const struct validity *validity,
                     struct buffer *members, struct buffer *validity_members)
{
    bool allowed = true;
    for (const struct extension *const *extension = exchange->service->extensions; *extension;
         extension++) {
        if ((*extension)->annotate) {
            allowed &= (*extension)->annotate(exchange, job, validity, members, validity_members);
        }
    }
    return allowed;
}

static void write_validity(struct buffer *out, const struct validity *validity, struct text members)
{
    buffer_printf(out, "{\"source\":\"%s\",\"geometry\":", evidence_name(validity->source));
    region_write(out, validity->region);
    buffer_append_string(out, ",\"expires\":");
    timestamp_write(out, validity->expires);
    buffer_append(out, members);
    buffer_append_char(out, '}');
}

static void write_extra_members(struct exchange *exchange, struct job *job, struct buffer *members)
{
    struct validity validity = {0};
    struct buffer validity_members = {0};
    bool stale = job->lookup.result.stale;
    bool has_region =
        job->query.wants_region && !stale && lookup_validity(&job->lookup, job->now, &validity);
    has_region &=
        annotate(exchange, job, has_region ? &validity : NULL, members, &validity_members);
    if (stale) {
        buffer_append_string(members, ",\"stale\":true");
    }
    if (has_region && !validity_members.failed) {
        buffer_append_string(members, ",\"validity\":");
        write_validity(members, &validity, buffer_text(&validity_members));
    } else if (job->query.wants_region) {
        buffer_append_string(members, ",\"validity\":null");
    }
    region_release(validity.region);
    buffer_free(&validity_members);
}

static void render(struct connection *connection)
{
    struct job *job = connection->job;
    const struct source *source = job->source;
    struct buffer members = {0};
    if (job->query.wants_region || job->lookup.result.stale ||
        (source->watched && (source->annotates_hits || !job_is_hit(job)))) {
        write_extra_members(&connection->exchange, job, &members);
    }
    connection->worked = members.failed
                             ? error_memory(&connection->error)
                             : connection->render(&connection->exchange, job, buffer_text(&members),
                                                  &connection->error);
    buffer_free(&members);
}

static void reply(struct connection *connection)
{
    exchange_describe_job(&connection->exchange, connection->job, !connection->worked);
    if (connection->worked) {
        exchange_reply(&connection->exchange, MHD_HTTP_OK, connection->content_type);
    } else {
        exchange_fail(&connection->exchange, &connection->error);
    }
}

static void render_off_loop(struct offload *offload)
{
    render(CONTAINER_OF(offload, struct connection, offload));
}

static void reply_after_offload(struct offload *offload)
{
    struct connection *connection = CONTAINER_OF(offload, struct connection, offload);
    struct job *job = connection->job;
    reply(connection);
    job_release(job);
}

static bool is_heavy(struct job *job)
{
    const struct lookup_result *result = &job->lookup.result;
    if ((job->query.wants_region && !lookup_validity_is_quick(&job->lookup)) ||
        result->answer.count + result->answer.pairs.count > MOST_ITEMS_ON_LOOP) {
        return true;
    }
    size_t bytes = 0;
    for (size_t i = 0; i < result->answer.count; i++) {
        bytes += result->answer.items[i].feature->length;
    }
    return bytes > MOST_BYTES_ON_LOOP;
}

static void on_done(struct job *job, const struct error *error)
{
    struct connection *connection = connection_of(job->context);
    connection->job = job;
    if (error) {
        connection->worked = false;
        connection->error = *error;
        reply(connection);
    } else if (is_heavy(job)) {
        job_hold(job);
        connection->offload =
            (struct offload){.work = render_off_loop, .done = reply_after_offload};
        worker_offload(job->worker, &connection->offload);
    } else {
        render(connection);
        reply(connection);
    }
}

void exchange_answer(struct exchange *exchange, struct query *query, const char *content_type,
                     answer_renderer *renderer)
{
    /* The query may lie in the exchange's state, which a failure's reply disposes of. */
    struct query taken = *query;
    *query = query_of(taken.kind, taken.crs);
    struct job *job = exchange_job(exchange);
    if (!job) {
        query_free(&taken);
        return;
    }
    connection_of(exchange)->content_type = content_type;
    connection_of(exchange)->render = renderer;
    job->query = taken;
    job->done = on_done;
    job_run(job);
}
