#include "sim/coherence/experiment.h"

#include "evr/base/array.h"
#include "sim/coherence/records.h"
#include "sim/coherence/sensors.h"

#define MAX_SEEDS 5

static const double update_counts[] = {25, 50, 100, 200, 400};
#define HEADLINE_UPDATES 100
#define RECORDS_PER_SEED (ARRAY_LENGTH(update_counts) * SCHEME_COUNT)

static const char *const scheme_names[SCHEME_COUNT] = {
    [SCHEME_EVERY_UPDATE] = "PIR: every update",
    [SCHEME_HP_IR] = "HP-IR",
    [SCHEME_WITHOUT_COLD] = "HP-IR, cold discarded",
    [SCHEME_WITHOUT_VOLATILE] = "HP-IR, cold and volatile discarded",
};

enum {
    SENSORS_PLAIN_AT,
    SENSORS_PATCHED_AT,
    SENSORS_HEADLINE_AT = 4
};
#define HEADLINE_OFFLINE 0.3

static const struct sensors_run sensor_setups[] = {
    [SENSORS_PLAIN_AT] = {.scheme = SENSORS_INVALIDATED},
    [SENSORS_PATCHED_AT] = {.scheme = SENSORS_PATCHED},
    {.scheme = SENSORS_FORECAST, .misses = 1},
    {.scheme = SENSORS_FORECAST, .misses = 2},
    [SENSORS_HEADLINE_AT] = {.scheme = SENSORS_FORECAST, .misses = 3},
    {.scheme = SENSORS_FORECAST, .misses = 5},
    {.scheme = SENSORS_FORECAST, .misses = 8},
    /* Each with a relay follows its twin without. */
    {.scheme = SENSORS_FORECAST, .misses = 3, .offline = 0.1},
    {.scheme = SENSORS_FORECAST, .misses = 3, .offline = 0.1, .relays = true},
    {.scheme = SENSORS_FORECAST, .misses = 3, .offline = HEADLINE_OFFLINE},
    {.scheme = SENSORS_FORECAST, .misses = 3, .offline = HEADLINE_OFFLINE, .relays = true},
    {.scheme = SENSORS_FORECAST, .misses = 3, .offline = 0.5},
    {.scheme = SENSORS_FORECAST, .misses = 3, .offline = 0.5, .relays = true},
};
#define SENSORS_PER_SEED ARRAY_LENGTH(sensor_setups)

struct runs {
    struct records_run records[MAX_SEEDS * RECORDS_PER_SEED];
    struct sensors_run sensors[MAX_SEEDS * SENSORS_PER_SEED];
};

static void plan(struct runs *runs, const struct experiment_options *options, size_t seeds)
{
    for (size_t i = 0; i < seeds * RECORDS_PER_SEED; i++) {
        runs->records[i] = (struct records_run){
            .scheme = (enum report_scheme)(i % SCHEME_COUNT),
            .updates_per_interval = update_counts[i % RECORDS_PER_SEED / SCHEME_COUNT],
            .seed = options->seed + i / RECORDS_PER_SEED,
            .clients = 200,
            .warm_intervals = options->quick ? 1 : 12,
            .intervals = options->quick ? 3 : 24,
        };
    }
    for (size_t i = 0; i < seeds * SENSORS_PER_SEED; i++) {
        struct sensors_run *run = &runs->sensors[i];
        *run = sensor_setups[i % SENSORS_PER_SEED];
        run->seed = options->seed + i / SENSORS_PER_SEED;
        run->sensors = options->quick ? 12 : 100;
        run->clients = 2 * run->sensors;
        run->minutes = options->quick ? 90 : 240;
    }
}

static bool run_records(void *runs, size_t index, struct error *error)
{
    return records_run(&((struct runs *)runs)->records[index], error);
}

static bool run_sensors(void *runs, size_t index, struct error *error)
{
    return sensors_run(&((struct runs *)runs)->sensors[index], error);
}

static double saving(double ours, double baseline)
{
    return 100 * (1 - ours / baseline);
}

static void claim_saving(struct report *report, const char *text, double ours, double baseline)
{
    report_sample(report, (struct claim){.text = text, .unit = "%", .kind = CLAIM_ABOVE},
                  saving(ours, baseline));
}

/* `runs` are one seed's schemes at one rate of updates. */
static void claim_records(struct report *report, const struct records_run *runs)
{
    const struct records_run *every = &runs[SCHEME_EVERY_UPDATE];
    claim_saving(report, "HP-IR saves reports, at 100 updates an interval",
                 runs[SCHEME_HP_IR].reports, every->reports);
    claim_saving(report, "HP-IR saves uplink requests", runs[SCHEME_HP_IR].requests,
                 every->requests);
    claim_saving(report, "With cold ground discarded, it saves reports",
                 runs[SCHEME_WITHOUT_COLD].reports, every->reports);
    claim_saving(report, "With cold ground discarded, it saves uplink requests",
                 runs[SCHEME_WITHOUT_COLD].requests, every->requests);
    claim_saving(report, "With volatile ground discarded too, it saves uplink requests",
                 runs[SCHEME_WITHOUT_VOLATILE].requests, every->requests);
}

static void report_records(struct report *report, const struct records_run *runs)
{
    struct chart_spec spec = {.name = "reports",
                              .title = "Reports broadcast",
                              .x_label = "Updates per 10-minute interval",
                              .y_label = "Reports per interval"};
    struct chart *reports = report_chart(report, spec);
    spec.name = "uplink";
    spec.title = "Uplink requests of 200 clients";
    spec.y_label = "Requests per interval";
    struct chart *requests = report_chart(report, spec);
    for (size_t i = 0; i < RECORDS_PER_SEED; i++) {
        const struct records_run *run = &runs[i];
        chart_add(reports, scheme_names[run->scheme], run->updates_per_interval, run->reports);
        chart_add(requests, scheme_names[run->scheme], run->updates_per_interval, run->requests);
        audit_add(&report->audit, run->audit);
        if (run->scheme == 0 && run->updates_per_interval == HEADLINE_UPDATES) {
            claim_records(report, run);
        }
    }
    const struct records_run *last = &runs[RECORDS_PER_SEED - SCHEME_COUNT];
    double growth = (last[SCHEME_HP_IR].reports - runs[SCHEME_HP_IR].reports) /
                    (last[SCHEME_EVERY_UPDATE].reports - runs[SCHEME_EVERY_UPDATE].reports);
    report_sample(report,
                  (struct claim){.text = "HP-IR's reports grow more slowly than PIR's: the ratio",
                                 .kind = CLAIM_BELOW,
                                 .paper = 1},
                  growth);
}

static void chart_forecast(struct report *report, const struct sensors_run *run,
                           const struct sensors_run *all)
{
    struct chart_spec spec = {.name = "ts-messages",
                              .title = "Messages to keep clients up with their sensors",
                              .x_label = "N0: misses before a new model",
                              .y_label = "Reports and uplink requests per minute"};
    struct chart *messages = report_chart(report, spec);
    const struct sensors_run *plain = &all[SENSORS_PLAIN_AT];
    const struct sensors_run *patched = &all[SENSORS_PATCHED_AT];
    double misses = (double)run->misses;
    chart_add(messages, "Plain invalidation", misses, plain->reports + plain->requests);
    chart_add(messages, "HP-IR with the reading", misses, patched->reports + patched->requests);
    chart_add(messages, "TS-Cache", misses, run->reports + run->requests);
    spec.name = "ts-accuracy";
    spec.title = "Forecasts with the reading inside their 95% bound";
    spec.y_label = "Forecasts (%)";
    spec.fit_y = true;
    chart_add(report_chart(report, spec), "TS-Cache", misses, 100 * run->within);
}

static void chart_relay(struct report *report, const struct sensors_run *run)
{
    struct chart_spec spec = {.name = "relay",
                              .title = "Forecasts from a model that has been replaced",
                              .x_label = "Time out of the station's reach (%)",
                              .y_label = "Forecasts (%)"};
    chart_add(report_chart(report, spec), run->relays ? "Neighbours relay" : "No relay",
              100 * run->offline, 100 * run->outdated);
    if (run->relays && run->offline == HEADLINE_OFFLINE) {
        report_sample(report,
                      (struct claim){.text = "The relay saves outdated forecasts, at 30% offline",
                                     .unit = "%"},
                      saving(run->outdated, run[-1].outdated));
    }
}

static void report_sensors(struct report *report, const struct sensors_run *runs)
{
    const struct sensors_run *plain = &runs[SENSORS_PLAIN_AT];
    const struct sensors_run *headline = &runs[SENSORS_HEADLINE_AT];
    claim_saving(report, "TS-Cache saves reports, at N0 = 3", headline->reports, plain->reports);
    claim_saving(report, "TS-Cache saves uplink requests", headline->requests, plain->requests);
    report_sample(report, (struct claim){.text = "Forecasts inside their 95% bound", .unit = "%"},
                  100 * headline->within);
    report_sample(report,
                  (struct claim){.text = "Mean error of a forecast; the noise a step is 0.5"},
                  headline->error);
    for (size_t i = 0; i < SENSORS_PER_SEED; i++) {
        audit_add(&report->audit, runs[i].audit);
        if (runs[i].offline > 0) {
            chart_relay(report, &runs[i]);
        } else if (runs[i].scheme == SENSORS_FORECAST) {
            chart_forecast(report, &runs[i], runs);
        }
    }
}

static bool run(const struct experiment_options *options, struct report *report,
                struct error *error)
{
    size_t seeds = options->quick ? 2 : MAX_SEEDS;
    struct runs runs;
    plan(&runs, options, seeds);
    if (!experiment_run_jobs(options, "reports", seeds * RECORDS_PER_SEED, run_records, &runs,
                             error) ||
        !experiment_run_jobs(options, "forecasts", seeds * SENSORS_PER_SEED, run_sensors, &runs,
                             error)) {
        return false;
    }
    for (size_t seed = 0; seed < seeds; seed++) {
        report_records(report, &runs.records[seed * RECORDS_PER_SEED]);
        report_sensors(report, &runs.sensors[seed * SENSORS_PER_SEED]);
    }
    report_note(report, "From the paper: 200 clients, 2,000 records, 600 of them hot and asked for "
                        "80%% of the time, and a broadcast every 10 minutes. It states directions "
                        "and no figures; the rest of the workload is assumed.");
    report_note(report, "An answer is stale, not wrong, only if each feature in which it differs "
                        "from the origin's has changed since the last broadcast. A connected "
                        "client's forecast is checked against the origin's own forecast.");
    return true;
}

const struct experiment experiment_coherence = {
    .name = "coherence",
    .title = "Invalidation reports and forecasts",
    .paper = "A paper on semantic cache coherence with the PR-tree, HP-IR and TS-Cache",
    .run = run,
};
