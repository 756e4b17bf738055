#include "proxy/route/route.h"

#include <stdlib.h>

#define COMPLAINT_INTERVAL_S 60

static struct route *route_new(const struct source *source)
{
    size_t size =
        sizeof(struct route) + source->service->worker_count * sizeof(struct recheck_credit);
    struct route *route = aligned_alloc(alignof(struct route), size);
    if (!route) {
        return NULL;
    }
    memset(route, 0, size);
    const struct source_config *config = source->config;
    if (config->route.item_distance &&
        !(route->gauges = gauges_new(config->space.crs, config->route.distance_tolerance))) {
        free(route);
        return NULL;
    }
    return route;
}

bool route_open(struct source *source, struct error *error)
{
    if (!source->config->is_route) {
        return true;
    }
    struct http_site_settings site = source->config->backend.http;
    site.url = source->config->route.url;
    return (source->site = http_site_new(&site, error)) &&
           ((source->route = route_new(source)) || error_memory(error));
}

void route_close(struct source *source)
{
    if (source->route) {
        gauges_free(source->route->gauges);
        free(source->route);
    }
}

uint64_t route_template_hash(const struct job *job)
{
    uint64_t caller = table_hash(buffer_text(&job->partition), job->source->service->seed);
    return table_hash(buffer_text(&job->opaque_key), caller);
}

void route_complain(struct source *source, const char *message)
{
    int64_t now = (int64_t)service_now(source->service);
    int64_t due = atomic_load(&source->route->next_complaint);
    if (now >= due && atomic_compare_exchange_strong(&source->route->next_complaint, &due,
                                                     now + COMPLAINT_INTERVAL_S)) {
        service_log(source->service, "%s: not caching a reply: %s", source->name.bytes, message);
    }
}
