/* The counters as JSON. jansson's constructors pass a NULL on, so memory is checked at the end. */
#include "proxy/http/admin/admin.h"

#include <jansson.h>

/* Each of these takes both references, and returns the container or NULL. */
static json_t *with_item(json_t *array, json_t *item)
{
    if (json_array_append_new(array, item) == 0) {
        return array;
    }
    json_decref(array);
    return NULL;
}

static json_t *with_member(json_t *object, struct text name, json_t *value)
{
    if (json_object_setn_new(object, name.bytes, name.length, value) == 0) {
        return object;
    }
    json_decref(object);
    return NULL;
}

/* Over the list from `first` up to `end`. */
static int64_t sum(const struct counters *first, const struct counters *end, enum counter counter)
{
    int64_t total = 0;
    for (; first != end; first = first->next) {
        total += counters_read(first, counter);
    }
    return total;
}

static json_t *latency_of(const struct counters *first, const struct counters *end, bool hit)
{
    struct latency_sum latency = {0};
    for (; first != end; first = first->next) {
        counters_add_latency(first, hit, &latency);
    }
    json_t *buckets = json_array();
    json_int_t count = 0;
    for (size_t i = 0; i < LATENCY_BUCKETS; i++) {
        buckets = with_item(buckets, json_integer(latency.buckets[i]));
        count += latency.buckets[i];
    }
    return json_pack("{so sI sf}", "buckets", buckets, "count", count, "seconds", latency.total_s);
}

static json_t *counters_of(const struct counters *first, const struct counters *end,
                           unsigned required_flags)
{
    json_t *all = json_object();
    for (enum counter counter = 0; counter < COUNTER_KINDS; counter++) {
        if ((counter_rows[counter].flags & required_flags) == required_flags) {
            all = with_member(all, text_of(counter_rows[counter].name),
                              json_integer(sum(first, end, counter)));
        }
    }
    double hits = (double)sum(first, end, COUNT_HITS);
    double queries = hits + (double)sum(first, end, COUNT_MISSES);
    all = with_member(all, TEXT("hit_ratio"), json_real(queries > 0 ? hits / queries : 0));
    return with_member(all, TEXT("latency"),
                       json_pack("{so so}", "hit", latency_of(first, end, true), "miss",
                                 latency_of(first, end, false)));
}

static json_t *with_server(json_t *stats, const struct service *service)
{
    json_t *bounds = json_array();
    for (size_t i = 0; i < LATENCY_BUCKETS - 1; i++) {
        bounds = with_item(bounds, json_real(latency_bounds_s[i]));
    }
    json_t *connections = json_array();
    for (size_t i = 0; i + 1 < service->worker_count; i++) {
        connections = with_item(
            connections,
            json_integer(atomic_load(&service->counters->blocks[i].values[COUNT_CONNECTIONS])));
    }
    stats = with_member(stats, TEXT("version"), json_string(NEARSIDE_VERSION));
    stats = with_member(stats, TEXT("uptime_seconds"),
                        json_real(service_now(service) - service->started));
    stats = with_member(stats, TEXT("latency_bounds"), bounds);
    return with_member(stats, TEXT("worker_connections"), connections);
}

static int append(const char *bytes, size_t length, void *out)
{
    buffer_append(out, (struct text){bytes, length});
    return 0;
}

void admin_get_stats(struct exchange *exchange)
{
    service_gather(exchange->service);
    json_t *collections = json_object();
    for (size_t i = 0; i < exchange->generation->source_count; i++) {
        const struct source *source = exchange->generation->sources[i];
        collections =
            with_member(collections, source->name,
                        counters_of(source->counters, source->counters->next, PER_SOURCE));
    }
    json_t *stats =
        with_server(counters_of(exchange->service->counters, NULL, 0), exchange->service);
    stats = with_member(stats, TEXT("collections"), collections);
    if (stats && json_dump_callback(stats, append, &exchange->out,
                                    JSON_INDENT(2) | JSON_REAL_PRECISION(10)) == 0) {
        buffer_append_char(&exchange->out, '\n');
        exchange_reply(exchange, 200, MEDIA_JSON);
    } else {
        exchange_fail(exchange, &(struct error){ERROR_MEMORY, "out of memory"});
    }
    json_decref(stats);
}
