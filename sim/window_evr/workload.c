#include "sim/window_evr/workload.h"

#include "evr/base/number.h"
#include "sim/state_college/population.h"
#include "upstream/store/data_file.h"

#define DAY_S 86400.0

struct town_run {
    struct store *store;
    struct population population;
    struct query templates[POPULATION_TEMPLATES];
    struct evr_system system;
};

static bool read_templates(struct town_run *run, struct error *error)
{
    bool read = true;
    for (size_t i = 0; read && i < POPULATION_TEMPLATES; i++) {
        struct buffer parameters = {0};
        population_write_parameters(&parameters, i);
        run->templates[i] = query_of(QUERY_WINDOW, CRS_PLANAR);
        read = parameters.failed
                   ? error_memory(error)
                   : query_set_all(&run->templates[i], buffer_text(&parameters), error);
        buffer_free(&parameters);
    }
    return read;
}

static bool live(struct town_run *run, double until, struct error *error)
{
    for (struct population_query next = population_next(&run->population); next.time < until;
         next = population_next(&run->population)) {
        struct query *query = &run->templates[next.template];
        query->position = next.motion.position;
        if (!evr_system_ask(&run->system, next.person, query, next.time, error)) {
            return false;
        }
    }
    return true;
}

bool evr_run_town(const struct evr_settings *settings, double spread, double days,
                  struct evr_outcome *outcome, struct error *error)
{
    struct population_settings people = {settings->seed, settings->clients, spread, 0};
    struct feature_list places = {0};
    struct town_run run = {0};
    if (town_places(settings->seed, &places, error)) {
        run.store = store_new(CRS_PLANAR, &places, error);
    }
    bool ran = run.store && read_templates(&run, error) &&
               population_init(&run.population, &people, error) &&
               evr_system_open(&run.system, settings, run.store, error) &&
               live(&run, days * DAY_S, error);
    *outcome = run.system.outcome;
    evr_system_close(&run.system);
    population_free(&run.population);
    for (size_t i = 0; i < POPULATION_TEMPLATES; i++) {
        query_free(&run.templates[i]);
    }
    store_free(run.store);
    feature_list_free(&places);
    return ran;
}

/* The kind is the last part of the path: the trace's queries all go to the one collection. */
static bool parse_step(const struct trace_step *step, enum crs crs, struct query *query,
                       struct error *error)
{
    *query = query_of(QUERY_WINDOW, crs);
    if (!step->query) {
        return error_set(error, ERROR_INVALID, "the trace has no queries; give one with --query");
    }
    struct text parameters = text_of(step->query);
    struct text path;
    text_split(&parameters, '?', &path);
    const char *slash = memrchr(path.bytes, '/', path.length);
    const char *name = slash ? slash + 1 : path.bytes;
    struct text kind = {name, path.length - (size_t)(name - path.bytes)};
    if (!query_kind_parse(kind, &query->kind) || query->kind == QUERY_PAIRS) {
        return error_set(error, ERROR_INVALID, "%.200s is no window, radius or nearest query",
                         step->query);
    }
    char storage[80];
    struct buffer position = buffer_on(storage, sizeof storage);
    buffer_append_string(&position, "x=");
    number_write(&position, step->position.x);
    buffer_append_string(&position, "&y=");
    number_write(&position, step->position.y);
    bool parsed = query_set_all(query, buffer_text(&position), error) &&
                  query_set_all(query, parameters, error) && query_check(query, error);
    buffer_free(&position);
    if (!parsed) {
        error_prefix(error, "%.200s", step->query);
    }
    return parsed;
}

bool evr_recording_read(struct evr_recording *recording, const struct experiment_options *options,
                        struct error *error)
{
    *recording = (struct evr_recording){0};
    if (!trace_read(options->trace_path, &(struct trace_options){.query = options->query},
                    &recording->trace, error)) {
        return false;
    }
    if (recording->trace.is_lonlat && options->crs != CRS_LONLAT) {
        return error_set(error, ERROR_INVALID,
                         "%s holds longitudes and latitudes; drop --crs planar",
                         options->trace_path);
    }
    struct feature_list features = {0};
    if (data_file_read(options->data_path, &(struct data_options){.crs = options->crs}, &features,
                       error)) {
        recording->store = store_new(options->crs, &features, error);
    }
    feature_list_free(&features);
    return recording->store != NULL;
}

void evr_recording_free(struct evr_recording *recording)
{
    store_free(recording->store);
    trace_free(&recording->trace);
}

bool evr_run_recording(const struct evr_settings *settings, const struct evr_recording *recording,
                       size_t steps, struct evr_outcome *outcome, struct error *error)
{
    struct evr_system system;
    bool ran = evr_system_open(&system, settings, recording->store, error);
    for (size_t i = 0; ran && i < steps && i < recording->trace.count; i++) {
        const struct trace_step *step = &recording->trace.items[i];
        struct query query;
        ran = parse_step(step, settings->crs, &query, error) &&
              evr_system_ask(&system, step->client, &query, step->time_s, error);
        query_free(&query);
    }
    *outcome = system.outcome;
    evr_system_close(&system);
    return ran;
}
