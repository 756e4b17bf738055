#include "sim/far/experiment.h"

#include "evr/base/array.h"
#include "sim/far/study.h"

#include <stdlib.h>

struct runs {
    struct study study;
    struct relation relation;
};

static bool trips_equal(const struct trip *a, const struct trip *b)
{
    return a->seed == b->seed && a->side == b->side && a->model == b->model &&
           a->northwards == b->northwards && point_equal(a->scope, b->scope) &&
           a->overlap == b->overlap && a->cache_bytes == b->cache_bytes &&
           a->replacement == b->replacement && a->blind == b->blind && a->paging == b->paging &&
           (!a->paging || a->path == b->path);
}

double study_measure(struct study *study, struct trip trip)
{
    trip.seed = trip.model == MOBILITY_RANDOM ? trip.seed : 0;
    trip.max_queries = study->max_queries;
    for (size_t i = 0; i < study->count; i++) {
        if (trips_equal(&study->items[i].trip, &trip)) {
            return study->items[i].outcome.response_ms[trip.path];
        }
    }
    study->failed |= !array_push(study, (struct trial){.trip = trip});
    return 0;
}

static bool run_trial(void *context, size_t index, struct error *error)
{
    struct runs *runs = context;
    struct trial *trial = &runs->study.items[index];
    return trip_run(&trial->trip, &runs->relation, &trial->outcome, error);
}

static void draw_up(struct study *study, const struct experiment_options *options,
                    struct report *report)
{
    for (uint64_t i = 0; i < (options->quick ? 2 : 5); i++) {
        study_draw_up(study, options->seed + i, report);
    }
}

static bool run(const struct experiment_options *options, struct report *report,
                struct error *error)
{
    struct runs runs = {.study = {.quick = options->quick,
                                  .side = options->quick ? 220 : RELATION_MAX_SIDE,
                                  .max_queries = options->quick ? 30 : 500}};
    struct study *study = &runs.study;
    struct report draft = {0};
    draw_up(study, options, &draft);
    report_free(&draft);

    bool ran = (!study->failed || error_memory(error)) &&
               relation_init(&runs.relation, study->side, error) &&
               experiment_run_jobs(options, "trips", study->count, run_trial, &runs, error);
    if (ran) {
        draw_up(study, options, report);
        for (size_t i = 0; i < study->count; i++) {
            audit_add(&report->audit, study->items[i].outcome.audit);
        }
        report_note(report,
                    "Up to %zu queries a trip, on %zu x %zu tuples. Only random trips vary "
                    "with the seed.",
                    study->max_queries, study->side, study->side);
        report_note(report, "The index on x is dense and read from the disk, unless a row says "
                            "otherwise.");
    }
    relation_free(&runs.relation);
    free(study->items);
    return ran;
}

const struct experiment experiment_far = {
    .name = "far",
    .title = "semantic caching and furthest-away replacement",
    .paper = "Ren and Dunham: Using Semantic Caching to Manage Location Dependent Data in Mobile "
             "Computing",
    .run = run,
};
