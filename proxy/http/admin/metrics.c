/* The counters in Prometheus's text format. No label holds anything that a client chose. */
#include "proxy/http/admin/admin.h"

#include <inttypes.h>

#define HISTOGRAM "nearside_query_duration_seconds"

static void write_escaped(struct buffer *out, const char *text, bool is_label)
{
    for (; *text; text++) {
        buffer_append_string(out, *text == '\\' || (is_label && *text == '"') ? "\\" : "");
        buffer_append_char(out, *text);
    }
}

/* Leaves the braces open. */
static void begin_sample(struct buffer *out, const char *suffix, const struct source *source)
{
    buffer_printf(out, "%s{collection=\"", suffix);
    write_escaped(out, source->name.bytes, true);
    buffer_append_char(out, '"');
}

static void write_counter(struct exchange *exchange, enum counter counter)
{
    struct buffer *out = &exchange->out;
    const struct counter_row *row = &counter_rows[counter];
    const char *suffix = row->flags & GAUGE ? "" : "_total";
    buffer_printf(out, "# HELP nearside_%s%s ", row->name, suffix);
    write_escaped(out, row->help, false);
    buffer_printf(out, "\n# TYPE nearside_%s%s %s\n", row->name, suffix,
                  row->flags & GAUGE ? "gauge" : "counter");
    if (!(row->flags & PER_SOURCE)) {
        int64_t total = 0;
        for (const struct counters *each = exchange->service->counters; each; each = each->next) {
            total += counters_read(each, counter);
        }
        buffer_printf(out, "nearside_%s%s %" PRId64 "\n", row->name, suffix, total);
        return;
    }
    for (size_t i = 0; i < exchange->generation->source_count; i++) {
        const struct source *source = exchange->generation->sources[i];
        buffer_printf(out, "nearside_%s", row->name);
        begin_sample(out, suffix, source);
        buffer_printf(out, "} %" PRId64 "\n", counters_read(source->counters, counter));
    }
}

static void write_histogram(struct buffer *out, const struct source *source, bool hit)
{
    const char *outcome = hit ? ",outcome=\"hit\"" : ",outcome=\"miss\"";
    struct latency_sum latency = {0};
    int64_t count = 0;
    counters_add_latency(source->counters, hit, &latency);
    for (size_t i = 0; i < LATENCY_BUCKETS; i++) {
        count += latency.buckets[i];
        begin_sample(out, HISTOGRAM "_bucket", source);
        if (i < LATENCY_BUCKETS - 1) {
            buffer_printf(out, "%s,le=\"%g\"} %" PRId64 "\n", outcome, latency_bounds_s[i], count);
        } else {
            buffer_printf(out, "%s,le=\"+Inf\"} %" PRId64 "\n", outcome, count);
        }
    }
    begin_sample(out, HISTOGRAM "_sum", source);
    buffer_printf(out, "%s} %.9f\n", outcome, latency.total_s);
    begin_sample(out, HISTOGRAM "_count", source);
    buffer_printf(out, "%s} %" PRId64 "\n", outcome, count);
}

void admin_get_metrics(struct exchange *exchange)
{
    struct buffer *out = &exchange->out;
    service_gather(exchange->service);
    buffer_printf(out,
                  "# HELP nearside_build_info The version that is running.\n"
                  "# TYPE nearside_build_info gauge\n"
                  "nearside_build_info{version=\"" NEARSIDE_VERSION "\"} 1\n"
                  "# HELP process_start_time_seconds When the server started, since 1970.\n"
                  "# TYPE process_start_time_seconds gauge\n"
                  "process_start_time_seconds %.3f\n",
                  exchange->service->started);
    for (enum counter counter = 0; counter < COUNTER_KINDS; counter++) {
        write_counter(exchange, counter);
    }
    buffer_append_string(out,
                         "# HELP " HISTOGRAM " From a query's arrival until its reply is made.\n"
                         "# TYPE " HISTOGRAM " histogram\n");
    for (size_t i = 0; i < exchange->generation->source_count; i++) {
        write_histogram(out, exchange->generation->sources[i], true);
        write_histogram(out, exchange->generation->sources[i], false);
    }
    exchange_reply(exchange, 200, "text/plain; version=0.0.4; charset=utf-8");
}
