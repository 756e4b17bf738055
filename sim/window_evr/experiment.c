#include "sim/window_evr/experiment.h"

#include "evr/base/array.h"
#include "sim/state_college/population.h"
#include "sim/window_evr/workload.h"

#include <stdio.h>
#include <stdlib.h>

#define PROBABILITIES 6
#define QUICK_TRACE_STEPS 1000

/* The runs of one seed and workload. Past the first two ranges, the origin gives no regions. */
enum {
    NO_EVR = 0,          /* one run for each probability */
    EVR = PROBABILITIES, /* the same */
    COVERAGE = 2 * PROBABILITIES,
    ESTIMATING_CLIENTS, /* EVR, with clients that keep a history too */
    WHOLE_TOWN,         /* EVR for a short time with everyone, to show what sampling changes */
    SYSTEMS,
};

/* One workload, under which all systems are compared. */
static const struct scene {
    const char *name;
    double spread;
    const char *charts[3]; /* origin, response, answered by */
    const char *titles[3];
} TOWN_SCENES[] = {
    {"Spread 1",
     1,
     {"origin-spread-1", "response-spread-1", "sources-spread-1"},
     {"Requests to the origin, spread 1", "Response time, spread 1",
      "Who answers when the origin gives no regions, spread 1"}},
    {"Spread 10",
     10,
     {"origin-spread-10", "response-spread-10", "sources-spread-10"},
     {"Requests to the origin, spread 10", "Response time, spread 10",
      "Who answers when the origin gives no regions, spread 10"}},
};

static const struct scene TRACE_SCENE = {
    "Trace",
    0,
    {"origin", "response", "sources"},
    {"Requests to the origin", "Response time", "Who answers when the origin gives no regions"}};

struct plan {
    const struct experiment_options *options;
    const struct evr_recording *recording; /* or NULL for the town */
    const struct scene *scenes;
    size_t scene_count;
    size_t seeds;
    size_t people;
    double days;
    double whole_town_days;
    struct evr_outcome *outcomes; /* by scene, seed and system */
};

static double probability_of(size_t step)
{
    return (double)step / (PROBABILITIES - 1);
}

static bool run_system(void *context, size_t index, struct error *error)
{
    const struct plan *plan = context;
    const struct experiment_options *options = plan->options;
    size_t system = index % SYSTEMS;
    struct evr_settings settings = {
        .seed = options->seed + index / SYSTEMS % plan->seeds,
        .crs = CRS_PLANAR,
        .strategy = system == COVERAGE ? STRATEGY_COVERAGE
                    : system < EVR     ? STRATEGY_UPSTREAM
                                       : STRATEGY_HISTORY,
        .region_probability = system < COVERAGE ? probability_of(system % PROBABILITIES) : 0,
        .clients = system == WHOLE_TOWN ? POPULATION_SIZE : plan->people,
        .weight = 1,
        .offline = options->offline,
        .clients_estimate = system == ESTIMATING_CLIENTS,
    };
    if (plan->recording) {
        settings.crs = options->crs;
        settings.clients = plan->recording->trace.clients.count;
        return system == WHOLE_TOWN ||
               evr_run_recording(&settings, plan->recording,
                                 options->quick ? QUICK_TRACE_STEPS : SIZE_MAX,
                                 &plan->outcomes[index], error);
    }
    settings.weight = (double)POPULATION_SIZE / (double)settings.clients;
    return evr_run_town(&settings, plan->scenes[index / SYSTEMS / plan->seeds].spread,
                        system == WHOLE_TOWN ? plan->whole_town_days : plan->days,
                        &plan->outcomes[index], error);
}

static double percent(uint64_t part, uint64_t whole)
{
    return 100 * (double)part / (double)whole;
}

static double response_ms(const struct evr_outcome *outcome)
{
    return 1000 * outcome->response_s / (double)outcome->answered;
}

/* Equation 3. */
static double speedup(const struct evr_outcome *plain, const struct evr_outcome *other)
{
    return 100 * (1 - response_ms(other) / response_ms(plain));
}

/* Equation 4. */
static double load_saved(const struct evr_outcome *plain, const struct evr_outcome *other)
{
    return 100 - percent(other->origin_requests, plain->origin_requests);
}

static struct chart *probability_chart(struct report *report, const char *name, const char *title,
                                       const char *y_label)
{
    return report_chart(report, (struct chart_spec){.name = name,
                                                    .title = title,
                                                    .x_label = "Probability that the origin gives "
                                                               "a validity region",
                                                    .y_label = y_label});
}

static void chart_system(struct report *report, const struct scene *scene, const char *system,
                         size_t step, const struct evr_outcome *outcome)
{
    chart_add(
        probability_chart(report, scene->charts[0], scene->titles[0], "Requests per 100 queries"),
        system, probability_of(step), percent(outcome->origin_requests, outcome->answered));
    chart_add(
        probability_chart(report, scene->charts[1], scene->titles[1], "Mean response time (ms)"),
        system, probability_of(step), response_ms(outcome));
    if (step > 0) {
        return;
    }
    struct chart *sources = report_chart(report, (struct chart_spec){.name = scene->charts[2],
                                                                     .title = scene->titles[2],
                                                                     .x_label = "System",
                                                                     .y_label = "Queries (%)"});
    uint64_t forwarded = outcome->answered - outcome->client_hits - outcome->proxy_hits;
    chart_add_bar(sources, "client", system, percent(outcome->client_hits, outcome->answered));
    chart_add_bar(sources, "proxy", system, percent(outcome->proxy_hits, outcome->answered));
    chart_add_bar(sources, "origin", system, percent(forwarded, outcome->answered));
}

static void chart_seed(struct report *report, const struct scene *scene,
                       const struct evr_outcome *outcomes)
{
    struct chart *faster = probability_chart(
        report, "speedup", "Response time saved by EVR, against NO_EVR", "Speed-up (%)");
    struct chart *lighter = probability_chart(
        report, "workload", "Requests to the origin saved by EVR, against NO_EVR", "Reduction (%)");
    for (size_t step = 0; step < PROBABILITIES; step++) {
        const struct evr_outcome *plain = &outcomes[NO_EVR + step];
        const struct evr_outcome *estimating = &outcomes[EVR + step];
        chart_add(faster, scene->name, probability_of(step), speedup(plain, estimating));
        chart_add(lighter, scene->name, probability_of(step), load_saved(plain, estimating));
        chart_system(report, scene, "NO_EVR", step, plain);
        chart_system(report, scene, "EVR", step, estimating);
        chart_system(report, scene, "coverage", step, &outcomes[COVERAGE]);
    }
}

static double proxy_hit_ratio(const struct evr_outcome *outcome)
{
    return percent(outcome->proxy_hits, outcome->answered - outcome->client_hits);
}

static void claim_seed(struct report *report, const struct plan *plan, const struct scene *scene,
                       const struct evr_outcome *outcomes)
{
    const struct evr_outcome *plain = &outcomes[NO_EVR];
    const struct evr_outcome *evr = &outcomes[EVR];
    const struct evr_outcome *covering = &outcomes[COVERAGE];
    const struct evr_outcome *estimating = &outcomes[ESTIMATING_CLIENTS];
    /* A row without a figure, as for disconnection where there is none, is left out. */
    const struct {
        struct claim claim;
        double sample;
    } rows[] = {
        {{"EVR is faster by", .kind = CLAIM_FIGURE, .paper = 11}, speedup(plain, evr)},
        {{"EVR cuts the load by", .kind = CLAIM_FIGURE, .paper = 12}, load_saved(plain, evr)},
        {{"the same, if a fifth of the replies have regions", .kind = CLAIM_ABOVE, .paper = 0},
         load_saved(&plain[1], &evr[1])},
        {{"the same, if the origin always gives regions", .kind = CLAIM_BELOW, .paper = 1},
         load_saved(&plain[PROBABILITIES - 1], &evr[PROBABILITIES - 1])},
        {{.text = "EVR with estimating clients is faster by"}, speedup(plain, estimating)},
        {{.text = "EVR with estimating clients cuts the load by"}, load_saved(plain, estimating)},
        {{.text = "coverage is faster by"}, speedup(plain, covering)},
        {{.text = "coverage cuts the load by"}, load_saved(plain, covering)},
        {{.text = "hits at EVR's proxy"}, proxy_hit_ratio(evr)},
        {{.text = "the same, with the whole population"}, proxy_hit_ratio(&outcomes[WHOLE_TOWN])},
        {{.text = "EVR's clients answer while disconnected"},
         percent(evr->answered_offline, evr->asked_offline)},
        {{.text = "coverage's clients answer while disconnected"},
         percent(covering->answered_offline, covering->asked_offline)},
    };
    for (size_t i = 0; i < ARRAY_LENGTH(rows); i++) {
        char text[120];
        snprintf(text, sizeof text, "%s: %s", scene->name, rows[i].claim.text);
        enum claim_kind kind = plan->recording ? CLAIM_OURS : rows[i].claim.kind;
        if (isfinite(rows[i].sample)) {
            report_sample(report, (struct claim){text, "%", kind, .paper = rows[i].claim.paper},
                          rows[i].sample);
        }
    }
}

static bool compare_systems(struct plan *plan, struct report *report, struct error *error)
{
    size_t runs = plan->scene_count * plan->seeds * SYSTEMS;
    plan->outcomes = calloc(runs, sizeof *plan->outcomes);
    bool ran = plan->outcomes
                   ? experiment_run_jobs(plan->options, "systems", runs, run_system, plan, error)
                   : error_memory(error);
    for (size_t index = 0; ran && index < runs; index++) {
        audit_add(&report->audit, plan->outcomes[index].audit);
        if (index % SYSTEMS == 0) {
            const struct scene *scene = &plan->scenes[index / SYSTEMS / plan->seeds];
            chart_seed(report, scene, &plan->outcomes[index]);
            claim_seed(report, plan, scene, &plan->outcomes[index]);
        }
    }
    report_note(report, "Figures are against NO_EVR, with an origin that gives no regions.");
    free(plan->outcomes);
    return ran;
}

static bool run_trace(const struct experiment_options *options, struct report *report,
                      struct error *error)
{
    struct evr_recording recording;
    struct plan plan = {options, &recording, &TRACE_SCENE, 1, .seeds = options->quick ? 1 : 3};
    bool ran =
        evr_recording_read(&recording, options, error) && compare_systems(&plan, report, error);
    size_t steps = recording.trace.count;
    report_note(report,
                "%zu queries from a trace of %zu clients, with the paper's caches and links.",
                options->quick && steps > QUICK_TRACE_STEPS ? QUICK_TRACE_STEPS : steps,
                recording.trace.clients.count);
    evr_recording_free(&recording);
    return ran;
}

static bool run(const struct experiment_options *options, struct report *report,
                struct error *error)
{
    if (options->trace_path) {
        return run_trace(options, report, error);
    }
    struct plan plan = {
        .options = options,
        .scenes = TOWN_SCENES,
        .scene_count = ARRAY_LENGTH(TOWN_SCENES),
        .seeds = options->quick ? 2 : 3,
        .people = options->quick ? 60 : 500,
        .days = options->quick ? 2 : 50,
        .whole_town_days = options->quick ? 0.01 : 1,
    };
    report_note(report,
                "%g days of a sample of %zu of the %d people; the origin queues as for all.",
                plan.days, plan.people, POPULATION_SIZE);
    report_note(report,
                "The places are synthetic. Spread 1 takes the paper's deviations as metres.");
    return compare_systems(&plan, report, error);
}

const struct experiment experiment_window_evr = {
    .name = "window-evr",
    .title = "validity regions estimated at the proxy",
    .paper = "Gao, Sustersic and Hurson: Window Query Processing with Proxy Cache",
    .takes_data = true,
    .takes_trace = true,
    .takes_offline = true,
    .run = run,
};
