#include "proxy/service/source.h"

#include <stdlib.h>

static void log_warning(void *context, const char *message)
{
    service_log(context, "%s", message);
}

static struct backend *open_backend(struct service *service, struct source_config *config,
                                    struct error *error)
{
    config->backend.warnings = (struct warnings){log_warning, service};
    if (!config->make_features) {
        return backend_open(&config->backend, error);
    }
    struct feature_list features = {0};
    struct store *store = config->make_features(&features, error)
                              ? store_new(config->space.crs, &features, error)
                              : NULL;
    feature_list_free(&features);
    return store ? backend_open_store(&config->backend, store, error) : NULL;
}

struct source *source_prepare(struct service *service, struct source_config *config,
                              struct buffer *identity, struct error *error)
{
    struct source *source = calloc(1, sizeof *source);
    if (!source) {
        source_config_free(config);
        buffer_free(identity);
        error_memory(error);
        return NULL;
    }
    source->service = service;
    source->name = text_of(config->name);
    source->config = config;
    source->identity = *identity;
    if (!config->is_route && !(source->backend = open_backend(service, config, error))) {
        error_prefix(error, "collection '%s'", config->name);
        source_free(source);
        return NULL;
    }
    return source;
}

/* Counters go by name, so that they go on rising when a reload replaces the source. */
static struct counters *find_counters(struct service *service, const char *name)
{
    struct counters **link = &service->counters->next;
    while (*link && strcmp((*link)->name, name) != 0) {
        link = &(*link)->next;
    }
    if (!*link) {
        *link = counters_new(name, service->worker_count);
    }
    return *link;
}

static void log_discovery(void *context, const struct error *error)
{
    if (error) {
        service_log(NULL, "%s: the backend did not describe itself: %s",
                    ((const struct counters *)context)->name, error->message);
    }
}

bool source_open(struct source *source, struct error *error)
{
    struct service *service = source->service;
    source->counters = find_counters(service, source->name.bytes);
    struct space_settings settings = source->config->space;
    const char *const *partition_by = source->config->sharing.partition_by;
    settings.restricted = partition_by && partition_by[0];
    source->space = space_open(service->cache, &settings);
    if (!source->counters || !source->space) {
        return error_memory(error);
    }
    for (const struct extension *extension;
         (extension = service->extensions[source->opened_extensions]);
         source->opened_extensions++) {
        if (extension->open_source && !extension->open_source(source, error)) {
            error_prefix(error, "%s", source->name.bytes);
            return false;
        }
    }
    if (source->backend) {
        backend_discover(source->backend, service->control->client, log_discovery,
                         source->counters);
    }
    return true;
}

static void count_calls(struct source *source, struct http_site_stats now)
{
    const struct http_site_stats *before = &source->counted;
    struct counters *counters = source->counters;
    counters_add(counters, COUNT_UPSTREAM_REQUESTS, (int64_t)(now.requests - before->requests));
    counters_add(counters, COUNT_UPSTREAM_RETRIES, (int64_t)(now.retries - before->retries));
    counters_add(counters, COUNT_UPSTREAM_BYTES, (int64_t)(now.bytes - before->bytes));
    counters_add(counters, COUNT_UPSTREAM_SHED, (int64_t)(now.shed - before->shed));
    counters_add(counters, COUNT_UPSTREAM_ACTIVE, (int64_t)now.active - (int64_t)before->active);
    counters_add(counters, COUNT_UPSTREAM_QUEUED, (int64_t)now.queued - (int64_t)before->queued);
    source->counted = now;
}

void source_gather(struct source *source)
{
    if (source->backend || source->site) {
        count_calls(source, source->backend ? backend_stats(source->backend)
                                            : http_site_stats(source->site));
    }
}

void source_free(struct source *source)
{
    while (source->opened_extensions > 0) {
        const struct extension *extension =
            source->service->extensions[--source->opened_extensions];
        if (extension->close_source) {
            extension->close_source(source);
        }
    }
    if (source->counters) {
        source_gather(source);
        struct http_site_stats idle = source->counted;
        idle.active = idle.queued = 0;
        count_calls(source, idle);
    }
    if (source->space) {
        space_close(source->space);
    }
    backend_close(source->backend);
    http_site_release(source->site);
    source_config_free(source->config);
    buffer_free(&source->identity);
    free(source);
}
