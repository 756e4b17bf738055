/* A replay's result, as text and as JSON. */
#include "evr/base/array.h"
#include "sim/replay/replay.h"

static const struct {
    const char *name;
    size_t percent;
} percentiles[] = {{"p50", 50}, {"p90", 90}, {"p95", 95}, {"p99", 99}, {"max", 100}};

double latencies_percentile(const struct latencies *latencies, size_t percent)
{
    size_t rank = (latencies->count * percent + 99) / 100;
    return latencies->items[rank > 0 ? rank - 1 : 0];
}

static double ratio(double part, double whole)
{
    return whole > 0 ? part / whole : 0;
}

static void write_row(struct buffer *out, const char *label, const struct latencies *latencies)
{
    if (latencies->count == 0) {
        return;
    }
    buffer_printf(out, "  %-10s", label);
    for (size_t i = 0; i < ARRAY_LENGTH(percentiles); i++) {
        buffer_printf(out, " %8.2f", latencies_percentile(latencies, percentiles[i].percent));
    }
    buffer_append_char(out, '\n');
}

static void write_table(struct buffer *out, const struct replay_result *result)
{
    buffer_append_string(out, "\nlatency (ms)");
    for (size_t i = 0; i < ARRAY_LENGTH(percentiles); i++) {
        buffer_printf(out, " %8s", percentiles[i].name);
    }
    buffer_append_char(out, '\n');
    write_row(out, "all", &result->all);
    write_row(out, "hits", &result->of_hits);
    write_row(out, "misses", &result->of_misses);
    write_row(out, "verifier", &result->of_verifier);
}

void replay_write_summary(struct buffer *out, const struct replay_result *result, bool verified)
{
    double queries = (double)result->queries;
    buffer_printf(out, "queries  %zu in %.2f s (%.0f a second)\n", result->queries,
                  result->elapsed_s, ratio(queries, result->elapsed_s));
    buffer_printf(out, "hits     %zu (%.1f%%)\n", result->hits,
                  100 * ratio((double)result->hits, queries));
    buffer_printf(out, "misses   %zu", result->misses);
    if (result->unreported > 0) {
        buffer_printf(out, " (%zu without a cache status)", result->unreported);
    }
    if (verified) {
        buffer_printf(out, "\nwrong    %zu of %zu verified\n", result->wrong, result->verified);
    } else {
        buffer_append_string(out, "\nwrong    not checked: no --verify\n");
    }
    buffer_printf(out, "errors   %zu\n", result->errors);
    if (result->all.count > 0) {
        write_table(out, result);
    }
}

static void write_member(struct buffer *out, const char *name, const struct latencies *latencies)
{
    buffer_printf(out, ",\"%s\":%s", name, latencies->count > 0 ? "" : "null");
    for (size_t i = 0; latencies->count > 0 && i < ARRAY_LENGTH(percentiles); i++) {
        buffer_printf(out, "%c\"%s\":%.3f", i == 0 ? '{' : ',', percentiles[i].name,
                      latencies_percentile(latencies, percentiles[i].percent));
    }
    buffer_append_string(out, latencies->count > 0 ? "}" : "");
}

void replay_write_json(struct buffer *out, const struct replay_result *result)
{
    double queries = (double)result->queries;
    buffer_printf(out,
                  "{\"queries\":%zu,\"hits\":%zu,\"misses\":%zu,\"verified\":%zu,\"wrong\":%zu,"
                  "\"errors\":%zu,\"complete\":%s,\"hit_ratio\":%.6f,\"bytes\":%ju,"
                  "\"seconds\":%.3f,\"queries_per_second\":%.1f",
                  result->queries, result->hits, result->misses, result->verified, result->wrong,
                  result->errors, result->cut_short ? "false" : "true",
                  ratio((double)result->hits, queries), (uintmax_t)result->bytes, result->elapsed_s,
                  ratio(queries, result->elapsed_s));
    write_member(out, "latency_ms", &result->all);
    write_member(out, "hit_latency_ms", &result->of_hits);
    write_member(out, "miss_latency_ms", &result->of_misses);
    write_member(out, "verify_latency_ms", &result->of_verifier);
    buffer_append_string(out, "}\n");
}
