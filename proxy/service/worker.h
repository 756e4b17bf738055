/*
 * A thread with a libuv loop and an HTTP client. Several serve the public listener. One more, the
 * control worker on the main thread, serves the admin listener and runs the service itself.
 */
#pragma once

#include "upstream/http/client.h"

#include <pthread.h>

#define CONTAINER_OF(pointer, type, member)                                                        \
    ((type *)(void *)((char *)(pointer)-offsetof(type, member)))

/* Embed it in what the function needs, and find that with CONTAINER_OF. Start from {0}. */
struct task {
    void (*run)(struct task *task);
    struct task *next;
    bool posted;
};

/* The same, for work that would stall a loop. */
struct offload {
    void (*work)(struct offload *offload); /* on a pool thread */
    void (*done)(struct offload *offload); /* then on the worker's */
    struct worker *worker;
    uv_work_t request;
};

struct worker {
    struct service *service;
    size_t index; /* the control worker's is the last */
    uv_loop_t loop;
    struct http_client *client;

    /* The rest is the service's own. */
    pthread_t thread;
    bool has_thread;
    pthread_mutex_t mailbox_lock;
    struct task *first_task;
    struct task *last_task;
    size_t task_count;
    bool mailbox_closed;
    uv_async_t doorbell;
    struct lease *lease;
    struct job *spare_job;
    size_t holds;
    bool stopping;
    struct task stop;
    struct task renew;
    struct task retire;
};

/*
 * Runs the task on the worker's thread, in the order of posting. Any thread may call. It neither
 * allocates nor blocks; a task that is still waiting is not added again. False if the worker has
 * ended, which happens only after every extension's `stop`.
 */
bool worker_post(struct worker *worker, struct task *task);

/* The functions below are for the worker's own thread. */

/* Takes back a task that has not run yet. */
void worker_cancel(struct worker *worker, struct task *task);

void worker_offload(struct worker *worker, struct offload *offload);

/* A worker that has been told to stop goes on until each hold has been released. */
void worker_hold(struct worker *worker);
void worker_release(struct worker *worker);

bool worker_init(struct worker *worker, struct service *service, size_t index, struct error *error);
/* Runs the loop on a new thread. */
bool worker_spawn(struct worker *worker, struct error *error);
/* From any thread: closes its HTTP client, and ends its loop once nothing holds it. */
void worker_stop(struct worker *worker);
/* After worker_stop: waits for its thread, or runs its loop here if it has none. */
void worker_free(struct worker *worker);
