#include "proxy/http/changes/hub.h"

#include "evr/base/number.h"
#include "proxy/http/changes/coherence.h"
#include "proxy/http/stream.h"

#include <stdlib.h>
#include <sys/queue.h>

/* Between the batches of a backlog, so that the socket can keep up. */
#define CATCH_UP_MS 10

struct subscriber {
    LIST_ENTRY(subscriber) link;
    struct hub *hub;
    struct stream *stream;
    struct subscription subscription;
    double heartbeat_due;
    bool behind; /* its last batch was cut short */
};

struct hub {
    struct coherence *coherence;
    struct worker *worker;
    LIST_HEAD(, subscriber) subscribers;
    uv_timer_t timer;
    double broadcast_due;
    double heartbeat_due; /* the earliest of its subscribers' */
    uint64_t broadcast;   /* the log's end at the last broadcast */
    bool behind;          /* any of its subscribers is */
    struct buffer batch;
    struct buffer event;
};

static void write_event(struct hub *hub, struct batch_summary summary, uint64_t sequence)
{
    const char *name = summary.reset ? "reset" : summary.reports > 0 ? "reports" : "heartbeat";
    hub->event.length = 0;
    buffer_append_string(&hub->event, "event: ");
    buffer_append_string(&hub->event, name);
    buffer_append_string(&hub->event, "\nid: ");
    number_write_count(&hub->event, sequence);
    buffer_append_string(&hub->event, "\ndata: ");
    buffer_append(&hub->event, buffer_text(&hub->batch));
    buffer_append_string(&hub->event, "\n\n");
}

static void serve(struct subscriber *subscriber, double now)
{
    struct hub *hub = subscriber->hub;
    struct coherence *coherence = hub->coherence;
    bool heartbeat = now >= subscriber->heartbeat_due;
    hub->batch.length = 0;
    struct batch_summary summary =
        broadcaster_read(coherence->broadcaster, &subscriber->subscription, heartbeat, &hub->batch);
    subscriber->behind = summary.more;
    if (!heartbeat && !summary.reset && summary.reports == 0) {
        return;
    }
    write_event(hub, summary, subscriber->subscription.told);
    subscriber->heartbeat_due = now + coherence->settings.heartbeat_s;
    counters_count(coherence->source->counters, hub->worker, COUNT_REPORT_RESETS, summary.reset);
    if (hub->batch.failed || hub->event.failed) {
        /* It resumes from the last event that it did get. */
        buffer_free(&hub->batch);
        buffer_free(&hub->event);
        stream_end(subscriber->stream);
    } else {
        stream_write(subscriber->stream, buffer_text(&hub->event));
    }
}

static void on_timer(uv_timer_t *timer);

static void schedule(struct hub *hub, double now)
{
    double wait_ms = ceil((lesser(hub->broadcast_due, hub->heartbeat_due) - now) * 1000);
    wait_ms = hub->behind ? lesser(wait_ms, CATCH_UP_MS) : wait_ms;
    uv_timer_start(&hub->timer, on_timer, (uint64_t)greater(wait_ms, 1), 0);
}

/* Whether an interval has ended in which the log grew. All workers' intervals end together. */
static bool begin_broadcast(struct hub *hub, double now)
{
    if (now < hub->broadcast_due) {
        return false;
    }
    double interval_s = hub->coherence->settings.interval_s;
    uint64_t before = hub->broadcast;
    hub->broadcast_due = (floor(now / interval_s) + 1) * interval_s;
    hub->broadcast = broadcaster_mark(hub->coherence->broadcaster);
    return hub->broadcast != before;
}

/* Serves the subscribers whose turn it is. True if any is still behind. */
static bool serve_due(struct hub *hub, bool broadcast, double now)
{
    bool behind = false;
    hub->heartbeat_due = INFINITY;
    struct subscriber *subscriber;
    LIST_FOREACH(subscriber, &hub->subscribers, link)
    {
        /* Heartbeats that are nearly due go out together, in one pass. */
        if (subscriber->heartbeat_due - now < hub->coherence->settings.heartbeat_s / 8) {
            subscriber->heartbeat_due = now;
        }
        if (broadcast || subscriber->behind || now >= subscriber->heartbeat_due) {
            serve(subscriber, now);
        }
        behind |= subscriber->behind;
        hub->heartbeat_due = lesser(hub->heartbeat_due, subscriber->heartbeat_due);
    }
    return behind;
}

static void on_timer(uv_timer_t *timer)
{
    struct hub *hub = timer->data;
    double now = service_now(hub->worker->service);
    bool broadcast = begin_broadcast(hub, now);
    if (broadcast || hub->behind || now >= hub->heartbeat_due) {
        hub->behind = serve_due(hub, broadcast, now);
    }
    schedule(hub, now);
}

static struct hub *hub_of(struct coherence *coherence, struct worker *worker)
{
    struct hub **slot = &coherence->hubs[worker->index];
    if (!*slot && (*slot = calloc(1, sizeof(struct hub)))) {
        **slot = (struct hub){.coherence = coherence, .worker = worker, .heartbeat_due = INFINITY};
        uv_timer_init(&worker->loop, &(*slot)->timer);
        (*slot)->timer.data = *slot;
        begin_broadcast(*slot, service_now(worker->service));
    }
    return *slot;
}

static void free_hub(uv_handle_t *timer)
{
    struct hub *hub = timer->data;
    buffer_free(&hub->batch);
    buffer_free(&hub->event);
    free(hub);
}

static void on_closed(void *context)
{
    struct subscriber *subscriber = context;
    struct hub *hub = subscriber->hub;
    if (hub) {
        LIST_REMOVE(subscriber, link);
    }
    free(subscriber);
    if (hub && LIST_EMPTY(&hub->subscribers)) {
        hub->coherence->hubs[hub->worker->index] = NULL;
        uv_close((uv_handle_t *)&hub->timer, free_hub);
    }
}

static void join(struct hub *hub, struct subscriber *subscriber)
{
    double now = service_now(hub->worker->service);
    subscriber->hub = hub;
    LIST_INSERT_HEAD(&hub->subscribers, subscriber, link);
    serve(subscriber, now);
    hub->behind |= subscriber->behind;
    hub->heartbeat_due = lesser(hub->heartbeat_due, subscriber->heartbeat_due);
    schedule(hub, now);
}

void hub_subscribe(struct exchange *exchange, struct subscription subscription)
{
    struct coherence *coherence = exchange->source->coherence;
    struct worker *worker = exchange->worker;
    struct subscriber *subscriber = calloc(1, sizeof(*subscriber));
    if (!subscriber) {
        exchange_problem(exchange, 503, "out of memory");
        return;
    }
    subscriber->subscription = subscription;
    subscriber->stream = exchange_stream(exchange, on_closed, subscriber);
    if (!subscriber->stream) {
        free(subscriber);
        return;
    }
    struct hub *hub = hub_of(coherence, worker);
    if (hub) {
        join(hub, subscriber);
    } else {
        stream_end(subscriber->stream);
    }
}
