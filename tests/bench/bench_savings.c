/*
 * Replays a trace through the cache in one process, from cold, and counts at the backend.
 *
 *     bench_savings DATA TRACE lonlat|planar BYTES... [--policies|--silent]
 *
 * Nothing expires, as in a replay at full speed. With --silent, each client asks for regions, and
 * sends nothing while it repeats its query inside the last one.
 */
#include "evr/base/number.h"
#include "sim/core/origin.h"
#include "sim/trace/trace.h"
#include "upstream/store/data_file.h"

#include <stdio.h>
#include <stdlib.h>

struct workload {
    enum crs crs;
    struct store *store;
    struct trace trace;
    bool silent;
};

/* What a silent client remembers. */
struct last_answer {
    const char *query;
    struct region *region;
};

static bool still_holds(const struct last_answer *last, const struct trace_step *step)
{
    return last->region && strcmp(last->query, step->query) == 0 &&
           region_contains(last->region, step->position);
}

static void remember(struct last_answer *last, const struct trace_step *step, struct lookup *lookup)
{
    struct validity validity;
    lookup_validity(lookup, step->time_s, &validity);
    region_release(last->region);
    *last = (struct last_answer){step->query, validity.region};
}

static void die(const struct error *error)
{
    fprintf(stderr, "bench_savings: %s\n", error->message);
    exit(1);
}

static struct query query_at(const struct workload *workload, const struct trace_step *step)
{
    struct text parameters = text_of(step->query);
    struct text path = {0};
    struct text name = {0};
    enum query_kind kind;
    struct error error = {ERROR_INVALID, "a step has no query"};
    text_split(&parameters, '?', &path);
    while (text_split(&path, '/', &name)) {
    }
    if (!query_kind_parse(name, &kind)) {
        die(&error);
    }
    struct query query = query_of(kind, workload->crs);
    if (!query_set_all(&query, parameters, &error)) {
        die(&error);
    }
    query.position = step->position;
    query.client = step->client + 1;
    return query;
}

static void replay(const struct workload *workload, const struct cache_settings *settings)
{
    struct space_settings space_settings = space_settings_default();
    space_settings.crs = workload->crs;
    space_settings.ttl_s = INFINITY;
    struct cache *cache = cache_new(settings);
    struct space *space = space_open(cache, &space_settings);
    struct origin_backend backend = {.store = workload->store};
    struct lookup_options options = {.backend = ORIGIN_TRAITS, .backend_filters = true};
    struct last_answer *lasts = calloc(workload->trace.clients.count, sizeof *lasts);
    size_t answered = 0;
    size_t sent = 0;
    for (size_t i = 0; i < workload->trace.count; i++) {
        const struct trace_step *step = &workload->trace.items[i];
        if (still_holds(&lasts[step->client], step)) {
            continue;
        }
        sent++;
        struct query query = query_at(workload, step);
        struct lookup lookup;
        struct error error;
        lookup_begin(&lookup, space, &query, &options);
        if (!lookup_run(&lookup, origin_backend_fetch, &backend, step->time_s, &error)) {
            die(&error);
        }
        answered += lookup.result.answer.count;
        if (workload->silent) {
            remember(&lasts[step->client], step, &lookup);
        }
        lookup_end(&lookup);
        query_free(&query);
    }
    printf("%10zu  %-5s %-10s %8llu %7.2f%% %10.2f %14zu\n", settings->max_bytes,
           replacement_name(settings->policy.replacement),
           placement_name(settings->policy.placement), (unsigned long long)backend.requests,
           100 - 100.0 * (double)backend.requests / (double)workload->trace.count,
           (double)backend.features / (double)answered, sent);
    for (size_t i = 0; i < workload->trace.clients.count; i++) {
        region_release(lasts[i].region);
    }
    free(lasts);
    space_close(space);
    cache_free(cache);
}

static void replay_policies(const struct workload *workload, struct cache_settings settings)
{
    struct policy_settings usual = settings.policy;
    for (enum replacement replacement = 0; replacement < REPLACEMENT_COUNT; replacement++) {
        settings.policy.replacement = replacement;
        replay(workload, &settings);
    }
    settings.policy = usual;
    for (enum placement placement = 1; placement < PLACEMENT_COUNT; placement++) {
        settings.policy.placement = placement;
        replay(workload, &settings);
    }
}

int main(int argc, char **argv)
{
    if (argc < 5) {
        fprintf(stderr,
                "usage: bench_savings DATA TRACE lonlat|planar BYTES... [--policies|--silent]\n");
        return 2;
    }
    struct workload workload = {.crs = strcmp(argv[3], "planar") == 0 ? CRS_PLANAR : CRS_LONLAT};
    struct feature_list features = {0};
    struct error error;
    if (!data_file_read(argv[1], &(struct data_options){.crs = workload.crs}, &features, &error) ||
        !(workload.store = store_new(workload.crs, &features, &error)) ||
        !trace_read(argv[2], &(struct trace_options){0}, &workload.trace, &error)) {
        die(&error);
    }
    workload.silent = strcmp(argv[argc - 1], "--silent") == 0;
    bool policies = strcmp(argv[argc - 1], "--policies") == 0;
    printf("     bytes  evict place      requests    saved   moved  sent to proxy\n");
    struct cache_settings settings = cache_settings_default();
    uint64_t bytes;
    for (int i = 4; i < argc && number_parse_count(text_of(argv[i]), &bytes); i++) {
        settings.max_bytes = bytes;
        if (policies) {
            replay_policies(&workload, settings);
        } else {
            replay(&workload, &settings);
        }
    }
    trace_free(&workload.trace);
    store_free(workload.store);
    return 0;
}
