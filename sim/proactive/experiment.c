#include "sim/proactive/experiment.h"

#include "sim/proactive/study.h"

#include <stdlib.h>

#define SEEDS 5
#define QUERIES 10000
#define QUICK_SEEDS 2
#define QUICK_QUERIES 300
#define QUICK_OBJECTS 4000

const double study_cache_percents[STUDY_SIZES] = {0.1, 0.5, 1, 5};
const double study_scattered_percents[STUDY_SCATTERS] = {0.1, 1, 10, 100};

struct plan {
    uint64_t first_seed;
    size_t seeds;
    size_t objects;
    struct run_size size;
    struct world_points given; /* from a file; if there are none, worlds are generated */
    struct study *studies;
};

/* The runs in one world. After a failure it does no more. */
struct batch {
    struct proactive_world world;
    struct run_size size;
    struct audit *audit;
    struct error *error;
    bool ok;
};

static void run(struct batch *batch, struct run_settings settings, struct run_result *result)
{
    batch->ok =
        batch->ok && proactive_run(&batch->world, settings, batch->size, result, batch->error);
    audit_add(batch->audit, result->audit);
}

/* Each model with the replacement that the paper gives it. */
static void run_models(struct batch *batch, enum mobility mobility, size_t size,
                       struct run_result results[STUDY_MODELS])
{
    static const enum replacement replacements[STUDY_MODELS] = {REPLACEMENT_LRU, REPLACEMENT_FAR,
                                                                REPLACEMENT_GRD3};
    for (unsigned i = 0; i < STUDY_MODELS; i++) {
        run(batch,
            (struct run_settings){i, replacements[i], mobility, study_cache_percents[size], false},
            &results[i]);
    }
}

static void run_replacements(struct batch *batch, enum mobility mobility,
                             struct run_result results[REPLACEMENT_COUNT])
{
    double percent = study_cache_percents[STUDY_DEFAULT_SIZE];
    for (unsigned i = 0; i < REPLACEMENT_COUNT; i++) {
        run(batch, (struct run_settings){SCHEME_APRO, i, mobility, percent, false}, &results[i]);
    }
}

static void run_paper(struct batch *batch, struct study *study)
{
    run_models(batch, MOBILITY_DIRECTED, STUDY_DEFAULT_SIZE, study->directed);
    for (size_t i = 0; i < STUDY_SIZES; i++) {
        run_models(batch, MOBILITY_WAYPOINT, i, study->sizes[i]);
    }
    run_replacements(batch, MOBILITY_DIRECTED, study->replacements[STUDY_DIRECTED]);
    run_replacements(batch, MOBILITY_WAYPOINT, study->replacements[STUDY_RANDOM]);
    for (unsigned i = 0; i < STUDY_FORMS; i++) {
        run(batch,
            (struct run_settings){SCHEME_APRO + i, REPLACEMENT_GRD3, MOBILITY_WAYPOINT,
                                  study_cache_percents[0], .changing_k = true},
            &study->forms[i]);
    }
}

static bool study_world(const struct plan *plan, size_t index, size_t scatter, struct error *error)
{
    struct study *study = &plan->studies[index];
    uint64_t seed = plan->first_seed + index;
    struct world_points made = {0};
    struct batch batch = {.size = plan->size, .audit = &study->audit, .error = error};
    batch.ok = (plan->given.count > 0 ||
                world_points_generate(&made, plan->objects, study_scattered_percents[scatter] / 100,
                                      seed, error)) &&
               proactive_world_open(&batch.world, made.count ? &made : &plan->given, seed, error);
    if (scatter == STUDY_DEFAULT_SCATTER) {
        run_paper(&batch, study);
        memcpy(study->scatters[scatter], study->directed, sizeof(study->directed));
    } else {
        run_models(&batch, MOBILITY_DIRECTED, STUDY_DEFAULT_SIZE, study->scatters[scatter]);
    }
    proactive_world_free(&batch.world);
    free(made.items);
    return batch.ok;
}

static bool study_seed(void *context, size_t index, struct error *error)
{
    const struct plan *plan = context;
    bool generated = plan->given.count == 0;
    plan->studies[index].has_scatters = generated;
    bool ok = true;
    for (size_t scatter = 0; ok && scatter < STUDY_SCATTERS; scatter++) {
        if (generated || scatter == STUDY_DEFAULT_SCATTER) {
            ok = study_world(plan, index, scatter, error);
        }
    }
    return ok;
}

static bool make_plan(const struct experiment_options *options, struct plan *plan,
                      struct error *error)
{
    *plan = (struct plan){.first_seed = options->seed,
                          .seeds = options->quick ? QUICK_SEEDS : SEEDS,
                          .objects = options->quick ? QUICK_OBJECTS : WORLD_PAPER_OBJECTS,
                          .size = {options->quick ? QUICK_QUERIES : QUERIES, .lengths = 1}};
    if (options->data_path) {
        if (!world_points_read(&plan->given, options->data_path, options->crs, error)) {
            return false;
        }
        plan->objects = plan->given.count;
    } else {
        /* A small world keeps the number of objects that a window or a step spans. */
        plan->size.lengths = sqrt((double)WORLD_PAPER_OBJECTS / (double)plan->objects);
    }
    plan->studies = calloc(plan->seeds, sizeof(*plan->studies));
    return plan->studies || error_memory(error);
}

static void describe(const struct plan *plan, struct report *report)
{
    report_note(report,
                "%zu %s in the unit square, of 10 KB on average; %zu queries a run; %zu seeds.",
                plan->objects,
                plan->given.count ? "places from the data file" : "generated, clustered places",
                plan->size.queries, plan->seeds);
    report_note(report, "The paper's postal zones are not used, and hit rates depend on the data.");
    report_note(report, "Response time is the paper's equation 1, over queries that have results.");
}

static bool run_experiment(const struct experiment_options *options, struct report *report,
                           struct error *error)
{
    struct plan plan;
    bool ok = make_plan(options, &plan, error) &&
              experiment_run_jobs(options, "seeds", plan.seeds, study_seed, &plan, error);
    for (size_t i = 0; ok && i < plan.seeds; i++) {
        study_report(&plan.studies[i], plan.size.queries, report);
    }
    if (ok) {
        describe(&plan, report);
    }
    free(plan.given.items);
    free(plan.studies);
    return ok;
}

const struct experiment experiment_proactive = {
    .name = "proactive",
    .title = "Page, semantic and proactive caches on the client",
    .paper = "Hu et al., Proactive Caching for Spatial Queries in Mobile Environments",
    .takes_data = true,
    .run = run_experiment,
};
