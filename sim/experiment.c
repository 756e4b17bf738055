#include "sim/experiment.h"

#include <pthread.h>

#define MAX_THREADS 64

struct pool {
    const struct experiment_options *options;
    const char *stage;
    size_t count;
    experiment_job *job;
    void *context;

    pthread_mutex_t lock; /* for the rest */
    size_t started;
    size_t done;
    bool failed;
    struct error error;
};

bool experiment_run(const struct experiment *experiment, const struct experiment_options *options,
                    struct report *report, struct error *error)
{
    report->name = experiment->name;
    report->title = experiment->title;
    report->paper = experiment->paper;
    if (options->quick) {
        report_note(report, "A quick run is far smaller than the paper's setting: do not trust its "
                            "verdicts.");
    }
    return experiment->run(options, report, error) &&
           (!report_failed(report) || error_memory(error));
}

static void show_progress(const struct pool *pool)
{
    const struct experiment_options *options = pool->options;
    if (options->progress) {
        options->progress(options->progress_context, pool->stage, pool->done, pool->count);
    }
}

static void *work(void *context)
{
    struct pool *pool = context;
    pthread_mutex_lock(&pool->lock);
    while (!pool->failed && pool->started < pool->count) {
        size_t index = pool->started++;
        pthread_mutex_unlock(&pool->lock);
        struct error error = {0};
        bool succeeded = pool->job(pool->context, index, &error);
        pthread_mutex_lock(&pool->lock);
        if (!succeeded && !pool->failed) {
            pool->failed = true;
            pool->error = error;
        }
        pool->done++;
        show_progress(pool);
    }
    pthread_mutex_unlock(&pool->lock);
    return NULL;
}

bool experiment_run_jobs(const struct experiment_options *options, const char *stage, size_t count,
                         experiment_job *job, void *context, struct error *error)
{
    struct pool pool = {.options = options,
                        .stage = stage,
                        .count = count,
                        .job = job,
                        .context = context,
                        .lock = PTHREAD_MUTEX_INITIALIZER};
    show_progress(&pool);
    /* This thread works too, so one that cannot be started only costs time. */
    pthread_t threads[MAX_THREADS];
    size_t started = 0;
    while (started + 1 < options->threads && started + 1 < count && started < MAX_THREADS &&
           pthread_create(&threads[started], NULL, work, &pool) == 0) {
        started++;
    }
    work(&pool);
    while (started > 0) {
        pthread_join(threads[--started], NULL);
    }
    pthread_mutex_destroy(&pool.lock);
    return !pool.failed || error_set(error, pool.error.kind, "%s", pool.error.message);
}
