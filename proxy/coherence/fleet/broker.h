/*
 * The connection to NATS. The client library blocks, so a thread connects, reconnects and writes,
 * and no function here waits for the network except broker_close. Anything may be lost on the way,
 * in either direction; the callers repeat what matters.
 */
#pragma once

#include "proxy/coherence/fleet/letter.h"
#include "proxy/config/tables/fleet.h"

struct broker_request {
    const char *subject;
    const char *token; /* comes back with each reply: letters, digits and inner dots */
    struct text data;
    const char *id;       /* optional: the stream stores only one message with it */
    uint64_t deadline_ms; /* with an id: since 1970; stored after this, the message is overdue */
};

struct broker_news {
    struct letter_list letters; /* the caller's to free */
    bool connected;
    uint64_t connections; /* made so far */
    size_t max_payload;   /* of the last server; 0 before the first */
    struct error trouble; /* the latest since the last call, if there was any */
};

/*
 * Begins to connect; it fails only for bad settings, which must outlive it. `wake` is called on any
 * thread when there is news. A process can have one broker at a time.
 */
struct broker *broker_open(const struct fleet_settings *settings, uint64_t seed,
                           void (*wake)(void *context), void *context, struct error *error);

/* Waits for the threads. `wake` is not called afterwards. */
void broker_close(struct broker *broker);

/* Queues a copy, unless there is no connection or no memory. */
void broker_send(struct broker *broker, const struct broker_request *request);

struct broker_news broker_take_news(struct broker *broker);

/* Gives up the server, for the next on the list. */
void broker_move_on(struct broker *broker);
