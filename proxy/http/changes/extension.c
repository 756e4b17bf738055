#include "proxy/http/changes/endpoints.h"
#include "proxy/http/changes/follower.h"
#include "proxy/http/endpoint.h"

/* How long the start waits for backends' feeds, so that the first queries can use the cache. */
#define START_WAIT_S 1.0

static const struct endpoint endpoints[] = {
    {METHOD_GET, "/collections/{collection}/reports", ON_PUBLIC, changes_get_reports},
    {METHOD_GET, "/collections/{collection}/forecasts", ON_PUBLIC, changes_get_forecasts},
    {METHOD_PUT, "/collections/{collection}/items/{id}", ON_PUBLIC | ONLY_WRITABLE,
     changes_put_item},
    {METHOD_DELETE, "/collections/{collection}/items/{id}", ON_PUBLIC | ONLY_WRITABLE,
     changes_delete_item},
    {METHOD_PATCH, "/collections/{collection}/items", ON_PUBLIC | ONLY_WRITABLE,
     changes_patch_items},
    {METHOD_POST, "/admin/updates", ON_ADMIN, changes_post_updates},
    {METHOD_POST, "/admin/invalidate", ON_ADMIN, changes_post_invalidate},
    {METHOD_GET, "/admin/areas", ON_ADMIN, changes_get_areas},
    {0},
};

static const struct source *find_starting(struct service *service)
{
    const struct generation *generation = service_generation(service);
    for (size_t i = 0; i < generation->source_count; i++) {
        const struct follower *follower = generation->sources[i]->coherence->follower;
        if (follower && follower_is_starting(follower)) {
            return generation->sources[i];
        }
    }
    return NULL;
}

static bool start(struct service *service, struct error *error)
{
    (void)error;
    double deadline = service_now(service) + START_WAIT_S;
    while (find_starting(service) && service_now(service) < deadline) {
        uv_run(&service->control->loop, UV_RUN_ONCE);
    }
    return true;
}

static bool ready(struct service *service, struct buffer *reason)
{
    const struct source *source = find_starting(service);
    if (source) {
        buffer_printf(reason, "%s is subscribing to its backend's reports", source->name.bytes);
    }
    return !source;
}

static void before_lookup(struct job *job)
{
    const struct broadcaster *broadcaster = job->source->coherence->broadcaster;
    if (broadcaster) {
        job->mark = broadcaster_mark(broadcaster);
        job->bypass |= broadcaster_is_deaf(broadcaster);
    }
}

static bool is_shared(const struct job *job)
{
    return !job->bypass && job->lookup.result.shareable;
}

static struct admission admit(const struct job *job, const struct validity *validity)
{
    const struct lookup_result *result = &job->lookup.result;
    if (result->stale || !is_shared(job)) {
        return (struct admission){ADMISSION_DISCARDED, job->mark};
    }
    /* A region that was shrunk for privacy may leave out the position itself. */
    struct box positions = box_union(region_bounds(validity->region), box_at(job->query.position));
    struct area ground = answer_ground(&result->answer, positions);
    return broadcaster_record(job->source->coherence->broadcaster, job->mark, &ground,
                              greater(validity->expires, result->expires), job->now);
}

static bool annotate(struct exchange *exchange, struct job *job, const struct validity *validity,
                     struct buffer *members, struct buffer *validity_members)
{
    (void)exchange;
    (void)members;
    struct broadcaster *broadcaster = job->source->coherence->broadcaster;
    const struct lookup_result *result = &job->lookup.result;
    if (broadcaster && validity) {
        buffer_append_char(validity_members, ',');
        admission_write_members(validity_members, admit(job, validity));
    } else if (broadcaster && is_shared(job) && result->outcome != OUTCOME_HIT) {
        struct area ground = answer_ground(&result->answer, box_at(job->query.position));
        broadcaster_note(broadcaster, &ground, result->expires, job->now);
    }
    return true;
}

const struct extension changes_extension = {
    .endpoints = endpoints,
    .start = start,
    .open_source = coherence_open,
    .close_source = coherence_close,
    .ready = ready,
    .gather = coherence_gather,
    .before_lookup = before_lookup,
    .annotate = annotate,
};
