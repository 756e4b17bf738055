/*
 * Generations form a chain. Each worker has a lease on every generation from its own to the newest,
 * and moves along the chain when it finds a successor, so no request takes a lock for this.
 */
#include "proxy/service/source.h"

#include <stdlib.h>

struct source *generation_find(const struct generation *generation, struct text name)
{
    uint64_t hash = table_hash(name, 0);
    size_t probe = 0;
    struct source *source;
    do {
        source = table_find(&generation->by_name, hash, &probe);
    } while (source && !text_equal(source->name, name));
    return source;
}

void generation_free(struct generation *generation)
{
    for (size_t i = 0; i < generation->source_count; i++) {
        if (generation->sources[i]->references == 0) {
            source_free(generation->sources[i]);
        }
    }
    table_free(&generation->by_name);
    config_free(generation->config);
    free(generation->sources);
    free(generation->leases);
    free(generation);
}

static void release_generation(struct task *task)
{
    struct generation *generation = CONTAINER_OF(task, struct generation, release);
    generation->service->generation_count--;
    for (size_t i = 0; i < generation->source_count; i++) {
        generation->sources[i]->references--;
    }
    generation_free(generation);
}

void lease_release(struct lease *lease)
{
    struct generation *generation = lease->generation;
    if (--lease->uses == 0 && atomic_fetch_sub(&generation->references, 1) == 1) {
        worker_post(generation->service->control, &generation->release);
    }
}

const struct generation *worker_generation(struct worker *worker)
{
    struct generation *next;
    while ((
        next = atomic_load_explicit(&worker->lease->generation->successor, memory_order_acquire))) {
        lease_release(worker->lease);
        worker->lease = &next->leases[worker->index];
    }
    return worker->lease->generation;
}

struct lease *lease_acquire(struct worker *worker)
{
    worker_generation(worker);
    worker->lease->uses++;
    return worker->lease;
}

/* The running source if nothing about it has changed; otherwise a new one. */
static struct source *find_or_prepare(struct service *service, struct source_config *config,
                                      struct error *error)
{
    struct buffer identity = {0};
    source_config_write_identity(&identity, config);
    struct source *running =
        service->current ? generation_find(service->current, text_of(config->name)) : NULL;
    if (identity.failed) {
        running = NULL;
        error_memory(error);
    } else if (!running || !text_equal(buffer_text(&running->identity), buffer_text(&identity))) {
        return source_prepare(service, config, &identity, error);
    }
    buffer_free(&identity);
    source_config_free(config);
    return running;
}

static bool prepare_sources(struct generation *generation, struct error *error)
{
    struct source_config_list *configs = &generation->config->sources;
    for (size_t i = 0; i < configs->count; i++) {
        struct source_config *config = configs->items[i];
        configs->items[i] = NULL;
        struct source *source = find_or_prepare(generation->service, config, error);
        if (!source) {
            return false;
        }
        generation->sources[generation->source_count++] = source;
        generation->route_count += source->config->is_route;
        if (!table_insert(&generation->by_name, table_hash(source->name, 0), source)) {
            return error_memory(error);
        }
    }
    configs->count = 0;
    return true;
}

struct generation *generation_prepare(struct service *service, struct config *config,
                                      struct error *error)
{
    struct generation *generation = calloc(1, sizeof *generation);
    if (!generation) {
        config_free(config);
        error_memory(error);
        return NULL;
    }
    generation->service = service;
    generation->config = config;
    generation->release.run = release_generation;
    generation->sources = calloc(config->sources.count + 1, sizeof *generation->sources);
    generation->leases =
        aligned_alloc(alignof(struct lease), service->worker_count * sizeof(struct lease));
    if (!(generation->sources && generation->leases ? prepare_sources(generation, error)
                                                    : error_memory(error))) {
        generation_free(generation);
        return NULL;
    }
    for (size_t i = 0; i < service->worker_count; i++) {
        generation->leases[i] = (struct lease){generation, 1};
    }
    atomic_init(&generation->references, service->worker_count);
    return generation;
}

/* An idle worker would otherwise keep the old generation alive. */
static void renew_lease(struct task *task)
{
    struct worker *worker = CONTAINER_OF(task, struct worker, renew);
    if (worker->lease) {
        worker_generation(worker);
    }
}

static void publish(struct generation *generation)
{
    struct service *service = generation->service;
    struct generation *previous = service->current;
    service->current = generation;
    service->generation_count++;
    if (previous) {
        atomic_store_explicit(&previous->successor, generation, memory_order_release);
    }
    for (size_t i = 0; i < service->worker_count; i++) {
        struct worker *worker = &service->workers[i];
        if (previous) {
            worker_post(worker, &worker->renew);
        } else {
            worker->lease = &generation->leases[i];
            worker->renew.run = renew_lease;
        }
    }
}

bool generation_install(struct generation *generation, size_t *kept, struct error *error)
{
    struct service *service = generation->service;
    *kept = 0;
    for (size_t i = 0; i < generation->source_count; i++) {
        if (generation->sources[i]->references > 0) {
            ++*kept;
        } else if (!source_open(generation->sources[i], error)) {
            generation_free(generation);
            return false;
        }
    }
    for (size_t i = 0; i < generation->source_count; i++) {
        generation->sources[i]->references++;
    }
    cache_configure(service->cache, &generation->config->cache, service_now(service));
    publish(generation);
    for (size_t i = 0; i < service->started_extensions; i++) {
        if (service->extensions[i]->reloaded) {
            service->extensions[i]->reloaded(service);
        }
    }
    return true;
}
