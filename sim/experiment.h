/*
 * An experiment splits into independent runs, one per seed and setting, lets experiment_run_jobs
 * fill an array with their results, and then adds those to its report in order. The same options
 * therefore give the same bytes on any number of threads.
 */
#pragma once

#include "evr/base/error.h"
#include "evr/geo/crs.h"
#include "sim/report/report.h"

/* Called by one thread at a time, as runs finish. */
typedef void experiment_progress(void *context, const char *stage, size_t done, size_t total);

struct experiment_options {
    uint64_t seed; /* the first; an experiment with n seeds uses seed to seed + n - 1 */
    bool quick;    /* a few seconds at most, also under sanitizers */
    size_t threads;
    const char *data_path;  /* features to use instead of generated ones, or NULL */
    const char *trace_path; /* movement and queries to use instead of modelled ones, or NULL */
    const char *query;      /* for a trace that has none, or NULL */
    enum crs crs;           /* of those files */
    double offline;         /* the share of the time that clients are disconnected */
    experiment_progress *progress; /* or NULL */
    void *progress_context;
};

struct experiment {
    const char *name;  /* as on the command line */
    const char *title; /* what it compares, in a few words */
    const char *paper; /* authors and title */
    bool takes_data;
    bool takes_trace;
    bool takes_offline;
    bool (*run)(const struct experiment_options *options, struct report *report,
                struct error *error);
};

/* Fills an empty report, which the caller frees in either case. */
bool experiment_run(const struct experiment *experiment, const struct experiment_options *options,
                    struct report *report, struct error *error);

/* One run. It may be called on any thread, so it writes only to its own index. */
typedef bool experiment_job(void *context, size_t index, struct error *error);

/* Runs the jobs 0 to count - 1 and shows their progress. It stops early at a failure. */
bool experiment_run_jobs(const struct experiment_options *options, const char *stage, size_t count,
                         experiment_job *job, void *context, struct error *error);
