/* The counters as JSON. */
#include "evr/base/json.h"
#include "evr/base/number.h"
#include "proxy/http/admin/admin.h"

#include <inttypes.h>

/* Over the list from `first` up to `end`. */
static int64_t sum(const struct counters *first, const struct counters *end, enum counter counter)
{
    int64_t total = 0;
    for (; first != end; first = first->next) {
        total += counters_read(first, counter);
    }
    return total;
}

static void write_latency(struct buffer *out, const struct counters *first,
                          const struct counters *end, bool hit)
{
    struct latency_sum latency = {0};
    int64_t count = 0;
    for (; first != end; first = first->next) {
        counters_add_latency(first, hit, &latency);
    }
    buffer_printf(out, "\"%s\":{\"buckets\":[", hit ? "hit" : "miss");
    for (size_t i = 0; i < LATENCY_BUCKETS; i++) {
        buffer_printf(out, "%s%" PRId64, i > 0 ? "," : "", latency.buckets[i]);
        count += latency.buckets[i];
    }
    buffer_printf(out, "],\"count\":%" PRId64 ",\"seconds\":%.9f}", count, latency.total_s);
}

static void write_counters(struct buffer *out, const struct counters *first,
                           const struct counters *end, unsigned required_flags)
{
    for (enum counter counter = 0; counter < COUNTER_KINDS; counter++) {
        if ((counter_rows[counter].flags & required_flags) == required_flags) {
            buffer_printf(out, "\"%s\":%" PRId64 ",", counter_rows[counter].name,
                          sum(first, end, counter));
        }
    }
    double hits = (double)sum(first, end, COUNT_HITS);
    double queries = hits + (double)sum(first, end, COUNT_MISSES);
    buffer_printf(out, "\"hit_ratio\":%.6g,\"latency\":{", queries > 0 ? hits / queries : 0);
    write_latency(out, first, end, true);
    buffer_append_char(out, ',');
    write_latency(out, first, end, false);
    buffer_append_char(out, '}');
}

static void write_server(struct buffer *out, const struct service *service)
{
    buffer_printf(out, ",\"version\":\"%s\",\"uptime_seconds\":%.3f,\"latency_bounds\":[",
                  NEARSIDE_VERSION, service_now(service) - service->started);
    for (size_t i = 0; i < LATENCY_BUCKETS - 1; i++) {
        buffer_append_string(out, i > 0 ? "," : "");
        number_write(out, latency_bounds_s[i]);
    }
    buffer_append_string(out, "],\"worker_connections\":[");
    for (size_t i = 0; i + 1 < service->worker_count; i++) {
        buffer_printf(out, "%s%" PRId64, i > 0 ? "," : "",
                      atomic_load(&service->counters->blocks[i].values[COUNT_CONNECTIONS]));
    }
    buffer_append_char(out, ']');
}

void admin_get_stats(struct exchange *exchange)
{
    struct buffer *out = &exchange->out;
    service_gather(exchange->service);
    buffer_append_char(out, '{');
    write_counters(out, exchange->service->counters, NULL, 0);
    write_server(out, exchange->service);
    buffer_append_string(out, ",\"collections\":{");
    for (size_t i = 0; i < exchange->generation->source_count; i++) {
        const struct source *source = exchange->generation->sources[i];
        buffer_append_string(out, i > 0 ? "," : "");
        json_write_string(out, source->name);
        buffer_append_string(out, ":{");
        write_counters(out, source->counters, source->counters->next, PER_SOURCE);
        buffer_append_char(out, '}');
    }
    buffer_append_string(out, "}}\n");
    exchange_reply(exchange, 200, MEDIA_JSON);
}
