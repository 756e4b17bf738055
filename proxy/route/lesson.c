#include "proxy/route/lesson.h"

#include "proxy/route/fields.h"
#include "proxy/route/route.h"
#include "proxy/route/stencil.h"
#include "proxy/service/sharing.h"

#include <stdlib.h>

/* From the next request on, a field that the reply varies by is part of the partition. */
static bool learn_vary(struct errand *errand)
{
    struct source *source = errand->job->source;
    uint64_t news = fields_varied(source->config, &errand->response.headers) & ~errand->varied;
    if (news != 0) {
        atomic_fetch_or(&source->route->varied, news & ~VARIED_BY_PEER);
    }
    return news == 0;
}

static bool learn_distances(const struct job *job, const struct readings *readings, double now,
                            struct error *error)
{
    if (readings->count == 0) {
        return true;
    }
    struct gauge gauge = gauges_learn(job->source->route->gauges, route_template_hash(job),
                                      job->query.position, readings->items, readings->count, now);
    if (!gauge_fits(&gauge)) {
        return error_set(error, ERROR_INVALID,
                         "no formula gives the API's distances to the last digit: check item, or "
                         "allow a distance_tolerance");
    }
    return true;
}

void lesson_study(struct errand *errand)
{
    const struct job *job = errand->job;
    const struct source_config *config = job->source->config;
    const struct http_response *response = &errand->response;
    struct fetch_reply *reply = &errand->reply;
    double now = service_now(job->source->service);
    errand->verdict.kind = ERROR_NONE;
    *reply = fetch_reply_empty();
    /* The cache counts from when the request left, so the call's delay is in the age already. */
    struct freshness freshness =
        sharing_judge_reply(&config->sharing, &response->headers, NULL, now, 0);
    freshness.is_private |= job->bypass || config->space.strategy == STRATEGY_OFF ||
                            response->status != 200 || !learn_vary(errand);
    struct readings readings = {0};
    if (!freshness.is_private && !freshness.no_store &&
        !(stencil_cut(&config->route, &job->query, &response->headers, buffer_text(&response->body),
                      reply, &readings, &errand->verdict) &&
          learn_distances(job, &readings, now, &errand->verdict))) {
        fetch_reply_free(reply);
        *reply = fetch_reply_empty();
        freshness.no_store = true;
    }
    free(readings.items);
    reply->freshness = freshness;
}
