#include "evr/base/number.h"
#include "proxy/http/changes/coherence.h"
#include "proxy/http/changes/endpoints.h"
#include "proxy/http/changes/hub.h"

#include <inttypes.h>

#define FORECASTS_MAX_LIMIT 10000
/* A number from no run of any server, so that its sender is told to reset. */
#define UNKNOWN_SEQUENCE 1

bool changes_read_count(const char *name, struct text value, uint64_t most, uint64_t *count,
                        struct error *error)
{
    return !value.bytes || (number_parse_count(value, count) && *count <= most) ||
           error_set(error, ERROR_INVALID,
                     "%s must be a whole number up to %" PRIu64 ", not '%.*s'", name, most,
                     TEXT_SHOWN(value));
}

static bool read_switch(const char *name, struct text value, bool *on, struct error *error)
{
    *on = text_is(value, "true");
    return !value.bytes || *on || text_is(value, "false") ||
           error_set(error, ERROR_INVALID, "%s must be true or false, not '%.*s'", name,
                     TEXT_SHOWN(value));
}

static bool read_audience(struct text all_value, struct text forecasts_value,
                          enum audience *audience, struct error *error)
{
    bool all;
    bool forecasts;
    if (!read_switch("all", all_value, &all, error) ||
        !read_switch("forecasts", forecasts_value, &forecasts, error)) {
        return false;
    }
    *audience = all ? AUDIENCE_PROXIES : forecasts ? AUDIENCE_FORECASTING : AUDIENCE_CLIENTS;
    return !(all && forecasts) ||
           error_set(error, ERROR_INVALID, "all and forecasts cannot both be true");
}

/* `subscription->told` comes in as the default. */
static bool read_subscription(struct exchange *exchange, struct subscription *subscription,
                              struct error *error)
{
    static const char *const names[] = {"since", "bbox", "all", "forecasts", NULL};
    struct text values[4];
    if (!exchange_read_parameters(exchange, names, values, error) ||
        !changes_read_count("since", values[0], UINT64_MAX, &subscription->told, error) ||
        !changes_read_bbox(exchange->source->coherence->crs, values[1], &subscription->area,
                           error) ||
        !read_audience(values[2], values[3], &subscription->audience, error)) {
        return false;
    }
    /* An EventSource reconnects to its first URL, so the header is the later of the two. */
    struct text last_event = exchange_header(exchange, "Last-Event-ID");
    if (last_event.length > 0 && !number_parse_count(last_event, &subscription->told)) {
        subscription->told = UNKNOWN_SEQUENCE;
    }
    subscription->read = subscription->told;
    return true;
}

static bool wants_stream(struct exchange *exchange)
{
    struct text accept = exchange_header(exchange, "Accept");
    if (accept.bytes && strcasestr(accept.bytes, "text/event-stream")) {
        return true;
    }
    return exchange_header(exchange, "Last-Event-ID").bytes &&
           !(accept.bytes && strcasestr(accept.bytes, MEDIA_JSON));
}

static void reply_json(struct exchange *exchange)
{
    exchange_add_header(exchange, "Cache-Control", TEXT("no-store"));
    exchange_reply(exchange, 200, MEDIA_JSON);
}

void changes_get_reports(struct exchange *exchange)
{
    struct coherence *coherence = exchange->source->coherence;
    bool streams = wants_stream(exchange);
    struct subscription subscription = {
        .told = streams ? broadcaster_mark(coherence->broadcaster) : 0,
    };
    struct error error;
    if (coherence->settings.detail == REPORT_DETAIL_OFF) {
        exchange_problem(exchange, 404, "this collection's reports are turned off");
    } else if (!read_subscription(exchange, &subscription, &error)) {
        exchange_fail(exchange, &error);
    } else if (streams) {
        hub_subscribe(exchange, subscription);
    } else {
        bool fresh_start = subscription.told == 0;
        struct batch_summary summary =
            broadcaster_read(coherence->broadcaster, &subscription, true, &exchange->out);
        counters_count(exchange->source->counters, exchange->worker, COUNT_REPORT_RESETS,
                       summary.reset && !fresh_start);
        reply_json(exchange);
    }
}

static bool write_forecasts(struct exchange *exchange, struct error *error)
{
    static const char *const names[] = {"bbox", "limit", NULL};
    struct text values[2];
    struct coherence *coherence = exchange->source->coherence;
    struct area area;
    uint64_t limit = 1000;
    if (!exchange_read_parameters(exchange, names, values, error) ||
        !changes_read_bbox(coherence->crs, values[0], &area, error) ||
        !changes_read_count("limit", values[1], FORECASTS_MAX_LIMIT, &limit, error)) {
        return false;
    }
    broadcaster_write_forecasts(coherence->broadcaster, &area, limit,
                                service_now(exchange->service), &exchange->out);
    return true;
}

void changes_get_forecasts(struct exchange *exchange)
{
    if (exchange->source->coherence->settings.forecast) {
        exchange_offload(exchange, write_forecasts, reply_json);
    } else {
        exchange_problem(exchange, 404, "no property of this collection is forecast");
    }
}
