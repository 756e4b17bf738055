#include "proxy/coherence/fleet/fleet.h"

#include "proxy/coherence/fleet/backlog.h"
#include "proxy/coherence/fleet/link.h"
#include "proxy/coherence/fleet/message.h"
#include "proxy/coherence/fleet/outbox.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>

#define TROUBLE_LOG_INTERVAL_S 5
#define FAULT_LOG_INTERVAL_S 1
/* Longer than an election, which silences every server alike. */
#define SERVER_PATIENCE_S 12

struct fleet {
    _Atomic double trusted_until; /* all that other threads touch, with `service` and `news` */
    struct service *service;
    struct task news;
    size_t references; /* its sources, its timers, and one until it stops */

    struct fleet_settings settings;
    struct setting_memory memory;
    struct broker *broker; /* NULL once it has stopped */
    struct link link;
    struct backlog backlog;
    struct outbox outbox;
    uv_timer_t heartbeat;
    uv_timer_t expiry;

    bool connected;
    uint64_t connections;
    double server_heard; /* the last confirmation from this server, or when it was reached */
    double confirmed;    /* 0 until it has joined */
    uint64_t applied;
    bool cut_off; /* as the log and the subscribers have been told */

    struct error trouble; /* the latest since the last confirmation */
    struct error logged_trouble;
    double next_trouble_log;
    double next_fault_log;
};

bool fleet_is_trusted(const struct fleet *fleet)
{
    return service_now(fleet->service) < atomic_load(&fleet->trusted_until);
}

static double silence_s(const struct fleet *fleet)
{
    const struct service *service = fleet->service;
    return service_now(service) - (fleet->confirmed > 0 ? fleet->confirmed : service->started);
}

void fleet_write_distrust(const struct fleet *fleet, struct buffer *out)
{
    if (fleet->confirmed > 0) {
        buffer_printf(out, "cut off from the fleet for %.0f s", silence_s(fleet));
    } else {
        buffer_append_string(out, "the fleet has not been joined yet");
    }
}

void fleet_gather(const struct fleet *fleet)
{
    struct counters *counters = fleet->service->counters;
    uint64_t last = fleet->link.last;
    counters_set(counters, COUNT_FLEET_CUT_OFF, !fleet_is_trusted(fleet));
    counters_set(counters, COUNT_FLEET_SILENCE, (int64_t)silence_s(fleet));
    counters_set(counters, COUNT_FLEET_CONNECTED, fleet->connected);
    counters_set(counters, COUNT_FLEET_SEQUENCE, (int64_t)fleet->applied);
    counters_set(counters, COUNT_FLEET_LAG,
                 last > fleet->applied ? (int64_t)(last - fleet->applied) : 0);
}

static void tell_subscribers(const struct fleet *fleet, const struct source *source)
{
    if (source->coherence->broadcaster) {
        broadcaster_set_cut_off(source->coherence->broadcaster, fleet->cut_off);
    }
}

/* Queries do not depend on this, for each looks at the clock. */
static void announce_trust(struct fleet *fleet)
{
    struct service *service = fleet->service;
    if (fleet->cut_off != fleet_is_trusted(fleet)) {
        return;
    }
    fleet->cut_off = !fleet->cut_off;
    const struct generation *generation = service_generation(service);
    for (size_t i = 0; i < generation->source_count; i++) {
        tell_subscribers(fleet, generation->sources[i]);
    }
    if (fleet->cut_off) {
        counters_add(service->counters, COUNT_FLEET_LAPSES, 1);
        service_log(service, "fleet: cut off for %.0f s, so the cache is bypassed",
                    silence_s(fleet));
    } else {
        service_log(service, "fleet: up to date with stream %s at message %" PRIu64,
                    fleet->settings.stream, fleet->applied);
        fleet->logged_trouble = (struct error){0};
    }
}

static void on_expiry(uv_timer_t *timer)
{
    announce_trust(timer->data);
}

static void extend_trust(struct fleet *fleet, double confirmed)
{
    double until = confirmed + fleet->settings.max_silence_s;
    double left_s = fmax(0, until - service_now(fleet->service));
    fleet->confirmed = confirmed;
    fleet->trouble.kind = ERROR_NONE;
    atomic_store(&fleet->trusted_until, until);
    uv_update_time(fleet->expiry.loop);
    uv_timer_start(&fleet->expiry, on_expiry, (uint64_t)(left_s * 1000) + 2, 0);
    announce_trust(fleet);
}

static void note_trouble(void *context, const struct error *error)
{
    struct fleet *fleet = context;
    double now = service_now(fleet->service);
    fleet->trouble = *error;
    if (now >= fleet->next_trouble_log &&
        strcmp(error->message, fleet->logged_trouble.message) != 0) {
        service_log(fleet->service, "fleet: %s", error->message);
        fleet->logged_trouble = *error;
        fleet->next_trouble_log = now + TROUBLE_LOG_INTERVAL_S;
    }
}

static void note_fault(struct fleet *fleet, const struct letter *letter)
{
    double now = service_now(fleet->service);
    counters_add(fleet->service->counters, COUNT_FLEET_BAD_MESSAGES, 1);
    if (now >= fleet->next_fault_log) {
        service_log(fleet->service, "fleet: message %" PRIu64 " was taken as an invalidation: %s",
                    letter->sequence, letter->fault.message);
        fleet->next_fault_log = now + FAULT_LOG_INTERVAL_S;
    }
}

static void settle_link(struct fleet *fleet)
{
    fleet->link.congested = fleet->backlog.waiting.letters.count >= LINK_WINDOW;
    link_settle(&fleet->link);
    fleet->backlog.waiting.sequence = fleet->link.received;
}

static void on_applied(void *context, const struct backlog_batch *batch)
{
    struct fleet *fleet = context;
    struct counters *counters = fleet->service->counters;
    if (!fleet->broker) {
        return;
    }
    fleet->applied = batch->sequence;
    counters_add(counters, COUNT_FLEET_MESSAGES, (int64_t)batch->letters.count);
    counters_add(counters, COUNT_FLEET_RESETS, batch->drops);
    if (batch->confirmed > fleet->confirmed) {
        extend_trust(fleet, batch->confirmed);
    }
    for (const struct letter *letter = batch->letters.first; letter; letter = letter->next) {
        if (letter->fault.kind != ERROR_NONE) {
            note_fault(fleet, letter);
        }
        outbox_settle(&fleet->outbox, letter);
    }
    if (fleet->link.congested) {
        worker_post(fleet->service->control, &fleet->news);
    }
}

static void send_request(void *context, const struct broker_request *request)
{
    broker_send(((struct fleet *)context)->broker, request);
}

static void skip(void *context, const char *cause)
{
    struct fleet *fleet = context;
    if (!fleet->backlog.waiting.drops) {
        service_log(fleet->service, "fleet: dropping the cache: %s", cause);
    }
    fleet->backlog.waiting.drops = true;
    outbox_renew(&fleet->outbox);
}

static void confirm(void *context, double time)
{
    struct fleet *fleet = context;
    fleet->backlog.waiting.confirmed = fmax(fleet->backlog.waiting.confirmed, time);
    fleet->server_heard = fmax(fleet->server_heard, time);
}

static const struct link_hooks link_hooks = {send_request, skip, confirm, note_trouble};

/* A stream that was adopted may carry other subjects too. */
static void take_letter(struct fleet *fleet, struct letter *letter, double now)
{
    if (!(letter->token.bytes && outbox_hear(&fleet->outbox, letter)) &&
        link_receive(&fleet->link, letter, now)) {
        fleet->server_heard = now;
        if (text_is(letter->subject, fleet->settings.subject)) {
            letter_list_push(&fleet->backlog.waiting.letters, letter);
            return;
        }
    }
    free(letter);
}

static void on_news(struct task *task)
{
    struct fleet *fleet = CONTAINER_OF(task, struct fleet, news);
    struct broker_news news = broker_take_news(fleet->broker);
    double now = service_now(fleet->service);
    if (news.trouble.kind != ERROR_NONE) {
        note_trouble(fleet, &news.trouble);
    }
    for (struct letter *letter; (letter = letter_list_pop(&news.letters));) {
        take_letter(fleet, letter, now);
    }
    fleet->connected = news.connected;
    if (news.connections != fleet->connections) {
        fleet->connections = news.connections;
        fleet->server_heard = now;
        link_tick(&fleet->link, now);
    }
    settle_link(fleet);
    backlog_run(&fleet->backlog);
    fleet->outbox.open = news.connected && fleet->link.has_stream;
    fleet->outbox.max_payload = news.max_payload;
    outbox_tick(&fleet->outbox, now);
}

static void wake(void *context)
{
    struct fleet *fleet = context;
    worker_post(fleet->service->control, &fleet->news);
}

/* A server that is alive but cut off from its cluster never closes the connection. */
static void on_heartbeat(uv_timer_t *timer)
{
    struct fleet *fleet = timer->data;
    double now = service_now(fleet->service);
    double patience_s = SERVER_PATIENCE_S + 2 * fleet->settings.heartbeat_s;
    announce_trust(fleet);
    outbox_tick(&fleet->outbox, now);
    if (!fleet->connected) {
        return;
    }
    link_tick(&fleet->link, now);
    if (fleet->settings.nats[1] && now - fleet->server_heard > patience_s) {
        fleet->server_heard = now;
        broker_move_on(fleet->broker);
    }
}

static bool write_message(struct exchange *exchange, struct error *error)
{
    message_write(&exchange->out, exchange->state);
    return !exchange->out.failed || error_memory(error);
}

static void post_message(struct exchange *exchange)
{
    outbox_add(&exchange->service->fleet->outbox, exchange);
}

void fleet_submit(struct exchange *exchange)
{
    exchange_offload(exchange, write_message, post_message);
}

static void release(struct fleet *fleet)
{
    if (--fleet->references == 0) {
        fleet->service->fleet = NULL;
        setting_memory_free(&fleet->memory);
        free(fleet);
    }
}

void fleet_add_source(struct fleet *fleet, struct source *source)
{
    fleet->references++;
    source->watched = true;
    tell_subscribers(fleet, source);
}

void fleet_remove_source(struct fleet *fleet)
{
    release(fleet);
}

static void open_timer(struct fleet *fleet, uv_timer_t *timer)
{
    uv_timer_init(&fleet->service->control->loop, timer);
    timer->data = fleet;
    fleet->references++;
}

static void on_timer_closed(uv_handle_t *timer)
{
    release(timer->data);
}

static void join_parts(struct fleet *fleet, uint64_t name)
{
    const struct fleet_settings *settings = &fleet->settings;
    fleet->link = (struct link){.settings = settings, .hooks = &link_hooks, .context = fleet};
    fleet->backlog =
        (struct backlog){.service = fleet->service, .done = on_applied, .context = fleet};
    fleet->outbox = (struct outbox){
        .settings = settings, .broker = fleet->broker, .trouble = &fleet->trouble, .name = name};
    open_timer(fleet, &fleet->heartbeat);
    open_timer(fleet, &fleet->expiry);
    uint64_t interval_ms = (uint64_t)(settings->heartbeat_s * 1000);
    uv_timer_start(&fleet->heartbeat, on_heartbeat, interval_ms, interval_ms);
}

/* Not from the service's seed, which keys the cache's hashes: these numbers go on the wire. */
static bool draw_names(uint64_t names[2], struct error *error)
{
    int status = uv_random(NULL, NULL, names, 2 * sizeof *names, 0, NULL);
    return status == 0 ||
           error_set(error, ERROR_SYSTEM, "no random bytes: %s", uv_strerror(status));
}

struct fleet *fleet_start(struct service *service, const struct fleet_settings *settings,
                          struct error *error)
{
    struct fleet *fleet = calloc(1, sizeof *fleet);
    if (!fleet) {
        error_memory(error);
        return NULL;
    }
    fleet->service = service;
    fleet->news.run = on_news;
    fleet->references = 1;
    fleet->cut_off = true;
    uint64_t names[2];
    if (draw_names(names, error) &&
        fleet_settings_copy(&fleet->settings, settings, &fleet->memory, error)) {
        fleet->broker = broker_open(&fleet->settings, names[0], wake, fleet, error);
    }
    if (!fleet->broker) {
        release(fleet);
        return NULL;
    }
    join_parts(fleet, names[1]);
    return fleet;
}

void fleet_stop(struct fleet *fleet)
{
    broker_close(fleet->broker);
    fleet->broker = NULL;
    worker_cancel(fleet->service->control, &fleet->news);
    uv_close((uv_handle_t *)&fleet->heartbeat, on_timer_closed);
    uv_close((uv_handle_t *)&fleet->expiry, on_timer_closed);
    backlog_close(&fleet->backlog);
    release(fleet);
}
