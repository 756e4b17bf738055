/* Warms an area of a collection. The reply comes when all of it has been fetched. */
#include "evr/base/json.h"
#include "proxy/http/admin/admin.h"
#include "proxy/http/answer.h"

#define MOST_BODY_BYTES (64 << 10)

static bool check_members(struct text object, struct error *error)
{
    if (json_kind_of(object) != JSON_KIND_OBJECT) {
        return error_set(error, ERROR_INVALID, "the body must be a JSON object");
    }
    struct json_cursor cursor = json_members(object);
    for (struct text name, value; json_next_member(&cursor, &name, &value);) {
        if (json_compare_string(name, TEXT("collection")) != 0 &&
            json_compare_string(name, TEXT("bbox")) != 0 &&
            json_compare_string(name, TEXT("filter")) != 0) {
            return error_set(error, ERROR_INVALID, "unknown member %.*s", TEXT_SHOWN(name));
        }
    }
    return true;
}

static bool read_string(struct text object, const char *name, struct buffer *out,
                        struct error *error)
{
    struct text value = json_member(object, text_of(name));
    if (json_kind_of(value) != JSON_KIND_STRING) {
        return error_set(error, ERROR_INVALID, "'%s' must be a string", name);
    }
    json_read_string(value, out);
    return !out->failed || error_memory(error);
}

static bool find_collection(struct exchange *exchange, struct text name, struct error *error)
{
    const struct source *source = exchange->source = generation_find(exchange->generation, name);
    if (!source) {
        return error_set(error, ERROR_NOT_FOUND, "there is no collection '%.*s'", TEXT_SHOWN(name));
    }
    return (!source->config->is_route && source->config->space.strategy == STRATEGY_COVERAGE) ||
           error_set(error, ERROR_INVALID,
                     "only a collection with the strategy 'coverage' can be seeded");
}

static bool read_bbox(struct text bbox, struct query *query, struct error *error)
{
    if (!bbox.bytes) {
        query->box = area_world(query->crs);
        return true;
    }
    double edges[4];
    size_t count = 0;
    bool valid = true;
    struct json_cursor cursor = json_items(bbox);
    for (struct text item; valid && json_next_item(&cursor, &item); count++) {
        valid = count < 4 && json_read_number(item, &edges[count]);
    }
    if (!valid || count != 4) {
        return error_set(error, ERROR_INVALID, "'bbox' must be [west, south, east, north]");
    }
    return area_from_edges(query->crs, edges, &query->box, error);
}

static bool read_request(struct exchange *exchange, struct query *query, struct error *error)
{
    struct text object;
    struct buffer name = {0};
    struct buffer filter = {0};
    bool ok = json_check(exchange->body, &object, error) && check_members(object, error) &&
              read_string(object, "collection", &name, error) &&
              find_collection(exchange, buffer_text(&name), error);
    if (ok) {
        *query = query_of(QUERY_BOX, exchange->source->config->space.crs);
        ok = read_bbox(json_member(object, TEXT("bbox")), query, error) &&
             (!json_member(object, TEXT("filter")).bytes ||
              (read_string(object, "filter", &filter, error) &&
               (query->filter = filter_parse(buffer_text(&filter), error))));
    }
    buffer_free(&name);
    buffer_free(&filter);
    return ok;
}

static void on_seeded(struct job *job, const struct error *error)
{
    struct exchange *exchange = job->context;
    if (error) {
        exchange_fail(exchange, error);
    } else if (job->bypass || !job->lookup.result.shareable) {
        exchange_problem(exchange, 409, "nothing was stored: %s",
                         job->bypass ? "the backend's report feed is down, or the fleet is silent"
                                     : "the backend's replies forbid it");
    } else {
        buffer_append_string(&exchange->out, "{\"collection\":");
        json_write_string(&exchange->out, job->source->name);
        buffer_printf(&exchange->out, ",\"fetches\":%zu,\"cache_bytes\":%ju}\n",
                      job->lookup.result.fetches,
                      (uintmax_t)cache_stats(exchange->service->cache).bytes);
        exchange_reply(exchange, 200, MEDIA_JSON);
    }
}

void admin_post_seed(struct exchange *exchange)
{
    struct error error;
    struct query query = {0};
    if (exchange->body.length > MOST_BODY_BYTES) {
        exchange_problem(exchange, 413, "the body of a seed is at most %d bytes", MOST_BODY_BYTES);
        return;
    }
    if (!read_request(exchange, &query, &error)) {
        exchange_fail(exchange, &error);
        return;
    }
    /* Not exchange_job: the admin's token is no credential for the backend. */
    struct lease *lease = lease_acquire(exchange->worker);
    struct job *job = job_new(exchange->worker, lease, exchange->source);
    lease_release(lease);
    if (!job) {
        query_free(&query);
        exchange_fail(exchange, &(struct error){ERROR_MEMORY, "out of memory"});
        return;
    }
    job->query = query;
    job->seeding = true;
    job->context = exchange;
    job->done = on_seeded;
    job_run(job);
}
