#include "proxy/service/source.h"

#include <malloc.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#define SWEEP_INTERVAL_MS 1000

static double read_clock(clockid_t clock)
{
    struct timespec time;
    clock_gettime(clock, &time);
    return (double)time.tv_sec + (double)time.tv_nsec / 1e9;
}

/* Unlike the monotonic clock, this one counts a suspended machine's sleep, in which data ages. */
double service_now(const struct service *service)
{
    return read_clock(CLOCK_BOOTTIME) + service->clock_offset_s;
}

void service_log(const struct service *service, const char *format, ...)
{
    (void)service;
    char line[1024];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(line, sizeof line, format, arguments);
    va_end(arguments);
    for (char *at = line; *at; at++) {
        if ((unsigned char)*at < ' ' || *at == 0x7f) {
            *at = '?';
        }
    }
    fprintf(stderr, "nearside: %s\n", line);
}

struct generation *service_generation(struct service *service)
{
    return service->current;
}

static void sweep(struct offload *offload)
{
    struct service *service = CONTAINER_OF(offload, struct service, sweep);
    cache_sweep(service->cache, service_now(service));
}

static void end_sweep(struct offload *offload)
{
    CONTAINER_OF(offload, struct service, sweep)->sweeping = false;
}

static void begin_sweep(uv_timer_t *timer)
{
    struct service *service = CONTAINER_OF(timer, struct service, sweep_timer);
    if (!service->sweeping) {
        service->sweeping = true;
        service->sweep = (struct offload){.work = sweep, .done = end_sweep};
        worker_offload(service->control, &service->sweep);
    }
}

/*
 * glibc gives threads heaps of their own, and what is evicted from one is of no use to another: the
 * process would grow to twice the cache. An operator's own choice stands.
 */
static void share_one_heap(void)
{
    if (!getenv("MALLOC_ARENA_MAX")) {
        mallopt(M_ARENA_MAX, 1);
    }
}

/* libuv reads this when its pool is first used. With its four, a reload could hold up replies. */
static void size_pool(size_t workers)
{
    char size[24];
    snprintf(size, sizeof size, "%zu", workers + 4);
    setenv("UV_THREADPOOL_SIZE", size, 0);
}

static bool make_parts(struct service *service, const struct config *config, struct error *error)
{
    size_t count = config->server.workers + 1;
    share_one_heap();
    size_pool(count);
    int status = uv_random(NULL, NULL, &service->seed, sizeof service->seed, 0, NULL);
    if (status != 0) {
        return error_set(error, ERROR_SYSTEM, "no random bytes: %s", uv_strerror(status));
    }
    struct cache_settings settings = config->cache;
    settings.readers = count;
    settings.seed = service->seed;
    service->cache = cache_new(&settings);
    service->counters = counters_new(NULL, count);
    service->workers = calloc(count, sizeof *service->workers);
    if (!service->cache || !service->counters || !service->workers) {
        return error_memory(error);
    }
    for (; service->worker_count < count; service->worker_count++) {
        size_t index = service->worker_count;
        if (!worker_init(&service->workers[index], service, index, error)) {
            return false;
        }
    }
    service->control = &service->workers[count - 1];
    uv_timer_init(&service->control->loop, &service->sweep_timer);
    uv_timer_start(&service->sweep_timer, begin_sweep, SWEEP_INTERVAL_MS, SWEEP_INTERVAL_MS);
    return true;
}

static bool start(struct service *service, struct config *config, struct error *error)
{
    size_t kept = 0;
    struct generation *generation = generation_prepare(service, config, error);
    if (!generation || !generation_install(generation, &kept, error)) {
        return false;
    }
    for (const struct extension *extension;
         (extension = service->extensions[service->started_extensions]);
         service->started_extensions++) {
        if (extension->start && !extension->start(service, error)) {
            return false;
        }
    }
    for (struct worker *worker = service->workers; worker < service->control; worker++) {
        if (!worker_spawn(worker, error)) {
            return false;
        }
    }
    return true;
}

struct service *service_new(struct config *config, const struct extension *const *extensions,
                            struct error *error)
{
    struct service *service = calloc(1, sizeof *service);
    if (!service) {
        config_free(config);
        error_memory(error);
        return NULL;
    }
    service->extensions = extensions;
    service->clock_offset_s = read_clock(CLOCK_REALTIME) - read_clock(CLOCK_BOOTTIME);
    service->started = service_now(service);
    if (!http_global_init(error) || !make_parts(service, config, error)) {
        config_free(config);
    } else if (start(service, config, error)) {
        return service;
    }
    service_free(service);
    return NULL;
}

/* Its background fetches fail, so that the last generation can go. */
static void retire_worker(struct task *task)
{
    struct worker *worker = CONTAINER_OF(task, struct worker, retire);
    http_client_shut(worker->client);
    worker_generation(worker);
    lease_release(worker->lease);
    worker->lease = NULL;
}

static void close_sources(struct service *service)
{
    for (size_t i = 0; i < service->worker_count; i++) {
        struct worker *worker = &service->workers[i];
        worker->retire.run = retire_worker;
        if (worker->has_thread) {
            worker_post(worker, &worker->retire);
        } else {
            retire_worker(&worker->retire);
        }
    }
    while (service->generation_count > 0) {
        uv_run(&service->control->loop, UV_RUN_ONCE);
    }
    service->current = NULL;
}

void service_free(struct service *service)
{
    while (service->started_extensions > 0) {
        const struct extension *extension = service->extensions[--service->started_extensions];
        if (extension->stop) {
            extension->stop(service);
        }
    }
    if (service->control) {
        uv_close((uv_handle_t *)&service->sweep_timer, NULL);
    }
    if (service->current) {
        close_sources(service);
    }
    for (size_t i = 0; i < service->worker_count; i++) {
        worker_stop(&service->workers[i]);
        worker_free(&service->workers[i]);
        free(service->workers[i].spare_job);
    }
    while (service->counters) {
        struct counters *counters = service->counters;
        service->counters = counters->next;
        counters_free(counters);
    }
    if (service->cache) {
        cache_free(service->cache);
    }
    free(service->workers);
    free(service);
}

static void gather_cache(struct service *service)
{
    struct cache_stats stats = cache_stats(service->cache);
    const struct {
        enum counter counter;
        uint64_t value;
    } values[] = {
        {COUNT_CACHE_BYTES, stats.bytes},
        {COUNT_CACHE_LIMIT, service->current->config->cache.max_bytes},
        {COUNT_FEATURES, stats.features},
        {COUNT_SEGMENTS, stats.segments},
        {COUNT_REGIONS, stats.regions},
        {COUNT_EVICTIONS, stats.evictions},
        {COUNT_EXPIRATIONS, stats.expirations},
        {COUNT_INVALIDATIONS, stats.invalidations},
        {COUNT_PATCHES, stats.patches},
        {COUNT_CONTRADICTIONS, stats.contradictions},
        {COUNT_DECLINED, stats.declined},
        {COUNT_WAITING, atomic_load(&service->waiting)},
    };
    for (size_t i = 0; i < sizeof values / sizeof *values; i++) {
        counters_set(service->counters, values[i].counter, (int64_t)values[i].value);
    }
}

void service_gather(struct service *service)
{
    gather_cache(service);
    for (size_t i = 0; i < service->current->source_count; i++) {
        struct source *source = service->current->sources[i];
        source_gather(source);
        for (const struct extension *const *extension = service->extensions; *extension;
             extension++) {
            if ((*extension)->gather) {
                (*extension)->gather(source);
            }
        }
    }
}

bool service_is_ready(struct service *service, struct buffer *reasons)
{
    bool ready = !service->draining;
    buffer_append_string(reasons, ready ? "" : "the server is stopping");
    for (const struct extension *const *extension = service->extensions; *extension; extension++) {
        struct buffer reason = {0};
        if ((*extension)->ready && !(*extension)->ready(service, &reason)) {
            buffer_append_string(reasons, ready ? "" : "; ");
            buffer_append(reasons, buffer_text(&reason));
            ready = false;
        }
        buffer_free(&reason);
    }
    return ready;
}
