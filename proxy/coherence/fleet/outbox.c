#include "proxy/coherence/fleet/outbox.h"

#include "proxy/coherence/fleet/jetstream.h"
#include "proxy/http/changes/submission.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

/* The server counts a message's headers towards its size. */
#define HEADER_ROOM 128
#define RESEND_S 1.0

struct parcel {
    struct parcel *next;
    struct exchange *exchange;
    char id[40];          /* also the token of its replies */
    double deadline;      /* by the service's clock */
    uint64_t deadline_ms; /* by the system's, which may have been set since the start */
    double next_send;
    bool stored;
};

static void give_id(struct outbox *outbox, struct parcel *parcel)
{
    snprintf(parcel->id, sizeof parcel->id, "%016" PRIx64 "-%" PRIu64, outbox->name,
             ++outbox->last_number);
    parcel->next_send = 0;
    parcel->stored = false;
}

/* The link that leads to the parcel, or the list's end. */
static struct parcel **find_parcel(struct outbox *outbox, struct text id)
{
    struct parcel **at = &outbox->parcels;
    while (*at && !text_is(id, (*at)->id)) {
        at = &(*at)->next;
    }
    return at;
}

/* Removes the parcel, and gives its exchange for a reply. */
static struct exchange *conclude(struct parcel **at, enum counter outcome)
{
    struct parcel *parcel = *at;
    struct exchange *exchange = parcel->exchange;
    *at = parcel->next;
    free(parcel);
    counters_add(exchange->service->counters, COUNT_FLEET_WAITING, -1);
    counters_add(exchange->service->counters, outcome, 1);
    exchange->out.length = 0;
    return exchange;
}

static void fail(struct parcel **at, const char *cause)
{
    exchange_problem(conclude(at, COUNT_FLEET_UNACKNOWLEDGED), 503,
                     "not acknowledged by the fleet, so send it again: %s", cause);
}

static void send_if_due(struct outbox *outbox, struct parcel *parcel, double now)
{
    if (outbox->open && !parcel->stored && now >= parcel->next_send) {
        parcel->next_send = now + RESEND_S;
        broker_send(outbox->broker, &(struct broker_request){
                                        .subject = outbox->settings->subject,
                                        .token = parcel->id,
                                        .data = buffer_text(&parcel->exchange->out),
                                        .id = parcel->id,
                                        .deadline_ms = parcel->deadline_ms,
                                    });
    }
}

static void time_out(struct outbox *outbox, struct parcel **at)
{
    struct error cause = *outbox->trouble;
    if (cause.kind == ERROR_NONE) {
        error_format(&cause, ERROR_TIMEOUT, "%s",
                     (*at)->stored ? "this proxy is behind the stream" : "JetStream is silent");
    }
    error_prefix(&cause, "after %g s (fleet.timeout)", outbox->settings->timeout_s);
    fail(at, cause.message);
}

/* True if the parcel is still there. */
static bool tend(struct outbox *outbox, struct parcel **at, double now)
{
    size_t size = (*at)->exchange->out.length + HEADER_ROOM;
    if (outbox->open && size > outbox->max_payload) {
        exchange_problem(conclude(at, COUNT_FLEET_UNACKNOWLEDGED), 413,
                         "these updates make a message of %zu bytes, and the NATS server's "
                         "max_payload is %zu: send fewer at a time",
                         size, outbox->max_payload);
        return false;
    }
    if (now > (*at)->deadline) {
        time_out(outbox, at);
        return false;
    }
    send_if_due(outbox, *at, now);
    return true;
}

void outbox_add(struct outbox *outbox, struct exchange *exchange)
{
    struct parcel *parcel = calloc(1, sizeof *parcel);
    if (!parcel) {
        exchange_problem(exchange, 503, "out of memory");
        return;
    }
    struct timespec system;
    clock_gettime(CLOCK_REALTIME, &system);
    double now = service_now(exchange->service);
    double timeout_s = outbox->settings->timeout_s;
    parcel->exchange = exchange;
    parcel->deadline = now + timeout_s;
    parcel->deadline_ms =
        (uint64_t)(((double)system.tv_sec + timeout_s) * 1e3 + (double)system.tv_nsec / 1e6);
    give_id(outbox, parcel);
    struct parcel **end = find_parcel(outbox, TEXT(""));
    *end = parcel;
    counters_add(exchange->service->counters, COUNT_FLEET_WAITING, 1);
    tend(outbox, end, now);
}

void outbox_tick(struct outbox *outbox, double now)
{
    for (struct parcel **at = &outbox->parcels; *at;) {
        if (tend(outbox, at, now)) {
            at = &(*at)->next;
        }
    }
}

/* A status in place of a reply means that the stream has no leader just now. */
bool outbox_hear(struct outbox *outbox, const struct letter *letter)
{
    struct parcel **at = find_parcel(outbox, letter->token);
    if (!*at || letter->status != 0) {
        return *at != NULL;
    }
    struct text object;
    uint64_t code = 0;
    struct error error;
    if (jetstream_read_reply(letter, &object, &code, &error)) {
        (*at)->stored = true;
    } else if (code == JETSTREAM_NOT_STORED || code == JETSTREAM_TOO_LARGE) {
        fail(at, error.message);
    }
    return true;
}

void outbox_settle(struct outbox *outbox, const struct letter *letter)
{
    struct parcel **at = find_parcel(outbox, letter->id);
    if (*at && letter->fault.kind != ERROR_NONE) {
        fail(at, letter->fault.message);
    } else if (*at) {
        struct exchange *exchange = conclude(at, COUNT_FLEET_ACKNOWLEDGED);
        const struct submission *submission = exchange->state;
        buffer_printf(&exchange->out, "{\"applied\":%zu,\"fleet_sequence\":%" PRIu64 "}\n",
                      submission->count, letter->sequence);
        exchange_reply(exchange, 200, MEDIA_JSON);
    }
}

void outbox_renew(struct outbox *outbox)
{
    for (struct parcel *parcel = outbox->parcels; parcel; parcel = parcel->next) {
        give_id(outbox, parcel);
    }
}
