#include "proxy/coherence/fleet/fleet.h"
#include "proxy/http/endpoint.h"

static bool start(struct service *service, struct error *error)
{
    const struct generation *generation = service_generation(service);
    if (!generation->config->fleet.nats) {
        return true;
    }
    service->fleet = fleet_start(service, &generation->config->fleet, error);
    for (size_t i = 0; service->fleet && i < generation->source_count; i++) {
        fleet_add_source(service->fleet, generation->sources[i]);
    }
    return service->fleet != NULL;
}

static void stop(struct service *service)
{
    if (service->fleet) {
        fleet_stop(service->fleet);
    }
}

/* The first sources open before the start, which adds them. */
static bool open_source(struct source *source, struct error *error)
{
    (void)error;
    if (source->service->fleet) {
        fleet_add_source(source->service->fleet, source);
    }
    return true;
}

static void close_source(struct source *source)
{
    if (source->service->fleet) {
        fleet_remove_source(source->service->fleet);
    }
}

static bool ready(struct service *service, struct buffer *reason)
{
    if (!service->fleet || fleet_is_trusted(service->fleet)) {
        return true;
    }
    fleet_write_distrust(service->fleet, reason);
    return false;
}

static void gather(struct source *source)
{
    if (source->service->fleet) {
        fleet_gather(source->service->fleet);
    }
}

static void before_lookup(struct job *job)
{
    const struct fleet *fleet = job->source->service->fleet;
    if (fleet && !fleet_is_trusted(fleet)) {
        job->bypass = true;
    }
}

const struct extension fleet_extension = {
    .start = start,
    .stop = stop,
    .open_source = open_source,
    .close_source = close_source,
    .ready = ready,
    .gather = gather,
    .before_lookup = before_lookup,
};
