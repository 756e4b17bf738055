#include "sim/placement/experiment.h"

#include "evr/base/array.h"
#include "sim/placement/play.h"

#include <stdio.h>
#include <stdlib.h>

#define DEFAULT_MEGABYTES 10.0
#define SMALLEST_MEGABYTES 0.5
#define MAX_STEPS 6
#define SPEED_RANGE_MPH 15.0

enum parameter {
    CACHE_SIZE,
    QUERY_INTERVAL,
    MOVEMENT_INTERVAL,
    SPEED,
    MOVING_SHARE,
    OBJECT_TYPES,
    PARAMETERS,
};

enum {
    WITH_LRU,
    WITH_FAR,
    REPLACEMENTS,
};

static const struct sweep {
    const char *charts[REPLACEMENTS];
    const char *x_label;
    bool logarithmic;
    size_t steps;
    double values[MAX_STEPS];
    double quick_values[2];
} SWEEPS[PARAMETERS] = {
    {{"cache-lru", "cache-far"},
     "Cache size (MB)",
     true,
     6,
     {SMALLEST_MEGABYTES, 1, 2, 4, DEFAULT_MEGABYTES, 20},
     {SMALLEST_MEGABYTES, DEFAULT_MEGABYTES}},
    {{"interval-lru", "interval-far"},
     "Query interval (hours)",
     true,
     4,
     {0.1, 0.5, 2, 11},
     {0.1, 11}},
    {{"movement-lru", "movement-far"},
     "Movement interval (hours)",
     true,
     4,
     {0.1, 0.5, 2, 11},
     {0.1, 11}},
    {{"speed-lru", "speed-far"}, "Least speed (mph)", false, 4, {10, 30, 60, 100}, {10, 100}},
    {{"moving-lru", "moving-far"},
     "Queries for moving objects (%)",
     false,
     4,
     {0, 30, 60, 100},
     {0, 100}},
    {{"types-lru", "types-far"}, "Object types", true, 4, {50, 300, 2000, 10000}, {50, 10000}},
};

static const char *const SCHEMES[PLACEMENT_COUNT] = {"ad hoc",    "spatial", "temporal",
                                                     "threshold", "bound",   "SQI"};

/* One seed at one step of one sweep: a walk, played under every policy. */
struct trial {
    struct journey_settings journey;
    enum parameter parameter;
    double value;
    struct play_outcome outcomes[REPLACEMENTS][PLACEMENT_COUNT];
};

struct trial_list {
    struct trial *items;
    size_t count;
    size_t capacity;
};

/* The paper's table 1, but for one parameter. */
static struct trial plan_trial(uint64_t seed, size_t queries, enum parameter parameter,
                               double value)
{
    struct journey_settings journey = {
        .seed = seed,
        .queries = queries,
        .types = parameter == OBJECT_TYPES ? (size_t)value : 5000,
        .query_interval = parameter == QUERY_INTERVAL ? value : 0.2,
        .movement_interval = parameter == MOVEMENT_INTERVAL ? value : 2,
        .pause_interval = 1,
        .min_speed = parameter == SPEED ? value : 20,
        .max_speed = parameter == SPEED ? value + SPEED_RANGE_MPH : 30,
        .moving_share = parameter == MOVING_SHARE ? value / 100 : 0.1,
    };
    return (struct trial){.journey = journey, .parameter = parameter, .value = value};
}

static bool plan_seed(struct trial_list *trials, uint64_t seed, size_t queries, bool quick)
{
    for (enum parameter parameter = 0; parameter < PARAMETERS; parameter++) {
        const struct sweep *sweep = &SWEEPS[parameter];
        const double *values = quick ? sweep->quick_values : sweep->values;
        for (size_t i = 0; i < (quick ? ARRAY_LENGTH(sweep->quick_values) : sweep->steps); i++) {
            if (!array_push(trials, plan_trial(seed, queries, parameter, values[i]))) {
                return false;
            }
        }
    }
    return true;
}

static bool run_trial(void *context, size_t index, struct error *error)
{
    struct trial *trial = &((struct trial_list *)context)->items[index];
    double megabytes = trial->parameter == CACHE_SIZE ? trial->value : DEFAULT_MEGABYTES;
    struct journey journey;
    bool ran = journey_generate(&journey, &trial->journey, error);
    for (size_t with = 0; with < REPLACEMENTS; with++) {
        for (enum placement scheme = 0; ran && scheme < PLACEMENT_COUNT; scheme++) {
            ran = journey_play(&journey, megabytes, scheme,
                               with == WITH_FAR ? REPLACEMENT_FAR : REPLACEMENT_LRU,
                               &trial->outcomes[with][scheme], error);
        }
    }
    journey_free(&journey);
    return ran;
}

static void chart_trial(struct report *report, const struct trial *trial)
{
    const struct sweep *sweep = &SWEEPS[trial->parameter];
    for (size_t with = 0; with < REPLACEMENTS; with++) {
        struct chart *chart = report_chart(
            report, (struct chart_spec){.name = sweep->charts[with],
                                        .title = with == WITH_FAR ? "Placement schemes with FAR"
                                                                  : "Placement schemes with LRU",
                                        .x_label = sweep->x_label,
                                        .y_label = "Hit ratio (%)",
                                        .log_x = sweep->logarithmic});
        for (size_t scheme = 0; scheme < PLACEMENT_COUNT; scheme++) {
            chart_add(chart, SCHEMES[scheme], trial->value, trial->outcomes[with][scheme].hits);
            audit_add(&report->audit, trial->outcomes[with][scheme].audit);
        }
    }
}

/* In points of hit ratio. */
static double gain(const struct trial *trial, size_t with, enum placement scheme)
{
    return trial->outcomes[with][scheme].hits - trial->outcomes[with][PLACEMENT_AD_HOC].hits;
}

static double relative_gain(const struct trial *trial, enum placement scheme)
{
    return 100 * gain(trial, WITH_LRU, scheme) / trial->outcomes[WITH_LRU][PLACEMENT_AD_HOC].hits;
}

static double lead_of_sqi_with_far(const struct trial *trial)
{
    double best_other = 0;
    for (size_t with = 0; with < REPLACEMENTS; with++) {
        for (size_t scheme = 0; scheme < PLACEMENT_COUNT; scheme++) {
            if (with != WITH_FAR || scheme != PLACEMENT_SQI) {
                best_other = greater(best_other, trial->outcomes[with][scheme].hits);
            }
        }
    }
    return trial->outcomes[WITH_FAR][PLACEMENT_SQI].hits - best_other;
}

static void chart_defaults(struct report *report, const struct trial *trial)
{
    struct chart *hits = report_chart(
        report,
        (struct chart_spec){"defaults", "Queries that find something cached, at the defaults",
                            "Placement", .y_label = "Hit ratio (%)"});
    struct chart *objects = report_chart(
        report, (struct chart_spec){"objects", "Objects that come from the cache, at the defaults",
                                    "Placement", .y_label = "Objects in answers (%)"});
    for (size_t with = 0; with < REPLACEMENTS; with++) {
        const char *series = with == WITH_FAR ? "FAR" : "LRU";
        for (size_t scheme = 0; scheme < PLACEMENT_COUNT; scheme++) {
            chart_add_bar(hits, series, SCHEMES[scheme], trial->outcomes[with][scheme].hits);
            chart_add_bar(objects, series, SCHEMES[scheme], trial->outcomes[with][scheme].objects);
        }
    }
}

static void claim_defaults(struct report *report, const struct trial *trial)
{
    report_sample(report, (struct claim){"Hit ratio of ad hoc with LRU", "%", .kind = CLAIM_OURS},
                  trial->outcomes[WITH_LRU][PLACEMENT_AD_HOC].hits);
    for (enum placement scheme = PLACEMENT_SPATIAL; scheme < PLACEMENT_COUNT; scheme++) {
        char text[80];
        snprintf(text, sizeof text, "More hits than ad hoc, with LRU: %s", SCHEMES[scheme]);
        struct claim claim = {text, "%", CLAIM_RANGE, .paper = 5, .paper_high = 10};
        if (scheme < PLACEMENT_THRESHOLD) {
            claim = (struct claim){text, "%", CLAIM_ABOVE, .paper = 0};
        }
        report_sample(report, claim, relative_gain(trial, scheme));
    }
    report_sample(report,
                  (struct claim){"Lead of SQI with FAR over the best other pair", "points",
                                 CLAIM_ABOVE, .paper = 0},
                  lead_of_sqi_with_far(trial));
    report_sample(report,
                  (struct claim){"SQI's gain with FAR, less its gain with LRU", "points",
                                 CLAIM_ABOVE, .paper = 0},
                  gain(trial, WITH_FAR, PLACEMENT_SQI) - gain(trial, WITH_LRU, PLACEMENT_SQI));
}

static void report_trials(struct report *report, const struct trial_list *trials)
{
    for (size_t i = 0; i < trials->count; i++) {
        const struct trial *trial = &trials->items[i];
        if (trial->parameter == CACHE_SIZE && trial->value == DEFAULT_MEGABYTES) {
            chart_defaults(report, trial);
            claim_defaults(report, trial);
        }
    }
    for (size_t i = 0; i < trials->count; i++) {
        const struct trial *trial = &trials->items[i];
        chart_trial(report, trial);
        if (trial->parameter == CACHE_SIZE && trial->value == SMALLEST_MEGABYTES) {
            report_sample(
                report,
                (struct claim){"More hits than ad hoc, with LRU: SQI in the smallest cache", "%",
                               .kind = CLAIM_OURS},
                relative_gain(trial, PLACEMENT_SQI));
        }
    }
}

static bool run(const struct experiment_options *options, struct report *report,
                struct error *error)
{
    size_t queries = options->quick ? 300 : 30000;
    struct trial_list trials = {0};
    bool ran = true;
    for (uint64_t i = 0; ran && i < (options->quick ? 2 : 3); i++) {
        ran = plan_seed(&trials, options->seed + i, queries, options->quick) || error_memory(error);
    }
    ran = ran && experiment_run_jobs(options, "walks", trials.count, run_trial, &trials, error);
    if (ran) {
        report_trials(report, &trials);
        report_note(report, "%zu queries a walk. A hit is a query that overlaps a cached result.",
                    queries);
        report_note(report,
                    "The paper gives no sizes; a result here is about five objects of %d KB.",
                    OBJECT_BYTES / 1024);
    }
    free(trials.items);
    return ran;
}

const struct experiment experiment_placement = {
    .name = "placement",
    .title = "which results a client should keep at all",
    .paper = "Murugappan and Liu: A SpatioTemporal Placement Model for Caching Location Dependent "
             "Queries",
    .run = run,
};
