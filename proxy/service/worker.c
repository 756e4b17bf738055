#include "proxy/service/worker.h"

bool worker_post(struct worker *worker, struct task *task)
{
    pthread_mutex_lock(&worker->mailbox_lock);
    bool open = !worker->mailbox_closed;
    if (open && !task->posted) {
        task->posted = true;
        task->next = NULL;
        *(worker->last_task ? &worker->last_task->next : &worker->first_task) = task;
        worker->last_task = task;
        worker->task_count++;
        uv_async_send(&worker->doorbell);
    }
    pthread_mutex_unlock(&worker->mailbox_lock);
    return open;
}

/* Under the lock. */
static void unlink_task(struct worker *worker, struct task *task)
{
    struct task *previous = NULL;
    struct task **link = &worker->first_task;
    while (*link != task) {
        previous = *link;
        link = &previous->next;
    }
    *link = task->next;
    if (worker->last_task == task) {
        worker->last_task = previous;
    }
    worker->task_count--;
    task->posted = false;
}

void worker_cancel(struct worker *worker, struct task *task)
{
    pthread_mutex_lock(&worker->mailbox_lock);
    if (task->posted) {
        unlink_task(worker, task);
    }
    pthread_mutex_unlock(&worker->mailbox_lock);
}

/* Under the lock, on the worker's thread. */
static void close_if_finished(struct worker *worker)
{
    if (worker->stopping && worker->holds == 0 && !worker->first_task && !worker->mailbox_closed) {
        worker->mailbox_closed = true;
        uv_close((uv_handle_t *)&worker->doorbell, NULL);
    }
}

/* Tasks that arrive meanwhile have rung again, and wait for the loop's next turn. */
static void run_tasks(uv_async_t *doorbell)
{
    struct worker *worker = CONTAINER_OF(doorbell, struct worker, doorbell);
    pthread_mutex_lock(&worker->mailbox_lock);
    for (size_t left = worker->task_count; left > 0 && worker->first_task; left--) {
        struct task *task = worker->first_task;
        unlink_task(worker, task);
        pthread_mutex_unlock(&worker->mailbox_lock);
        task->run(task);
        pthread_mutex_lock(&worker->mailbox_lock);
    }
    close_if_finished(worker);
    pthread_mutex_unlock(&worker->mailbox_lock);
}

void worker_hold(struct worker *worker)
{
    worker->holds++;
}

void worker_release(struct worker *worker)
{
    if (--worker->holds == 0 && worker->stopping) {
        pthread_mutex_lock(&worker->mailbox_lock);
        close_if_finished(worker);
        pthread_mutex_unlock(&worker->mailbox_lock);
    }
}

static void offload_work(uv_work_t *request)
{
    struct offload *offload = CONTAINER_OF(request, struct offload, request);
    offload->work(offload);
}

static void offload_done(uv_work_t *request, int status)
{
    (void)status;
    struct offload *offload = CONTAINER_OF(request, struct offload, request);
    struct worker *worker = offload->worker;
    offload->done(offload);
    worker_release(worker);
}

void worker_offload(struct worker *worker, struct offload *offload)
{
    offload->worker = worker;
    worker_hold(worker);
    uv_queue_work(&worker->loop, &offload->request, offload_work, offload_done);
}

static void begin_stopping(struct task *task)
{
    struct worker *worker = CONTAINER_OF(task, struct worker, stop);
    if (!worker->stopping) {
        worker->stopping = true;
        http_client_close(worker->client);
    }
}

bool worker_init(struct worker *worker, struct service *service, size_t index, struct error *error)
{
    *worker = (struct worker){.service = service, .index = index, .stop.run = begin_stopping};
    int status = uv_loop_init(&worker->loop);
    if (status == 0 && (status = uv_async_init(&worker->loop, &worker->doorbell, run_tasks)) != 0) {
        uv_loop_close(&worker->loop);
    }
    if (status != 0) {
        return error_set(error, ERROR_SYSTEM, "cannot make an event loop: %s", uv_strerror(status));
    }
    pthread_mutex_init(&worker->mailbox_lock, NULL);
    worker->client = http_client_new(&worker->loop, error);
    if (!worker->client) {
        worker_stop(worker);
        worker_free(worker);
        return false;
    }
    return true;
}

static void *run_thread(void *context)
{
    uv_run(&((struct worker *)context)->loop, UV_RUN_DEFAULT);
    return NULL;
}

bool worker_spawn(struct worker *worker, struct error *error)
{
    int status = pthread_create(&worker->thread, NULL, run_thread, worker);
    worker->has_thread = status == 0;
    if (status != 0) {
        return error_set(error, ERROR_SYSTEM, "cannot start a thread: %s", strerror(status));
    }
    pthread_setname_np(worker->thread, "nearside-worker");
    return true;
}

void worker_stop(struct worker *worker)
{
    worker_post(worker, &worker->stop);
}

void worker_free(struct worker *worker)
{
    if (worker->has_thread) {
        pthread_join(worker->thread, NULL);
    } else {
        uv_run(&worker->loop, UV_RUN_DEFAULT);
    }
    uv_loop_close(&worker->loop);
}
