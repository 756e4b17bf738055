/*
 * Requests whose updates are on their way through the stream. One is acknowledged when its own
 * message has come back and has been applied: that shows that it is stored, and it keeps this
 * proxy's order the same as every other's. For the control thread.
 */
#pragma once

#include "proxy/coherence/fleet/broker.h"
#include "proxy/http/exchange.h"

/* Set the first four members, and zero the rest. */
struct outbox {
    const struct fleet_settings *settings;
    struct broker *broker;
    const struct error *trouble; /* the link's latest, to explain a failure */
    uint64_t name;               /* unique in the fleet */

    /* For the owner to keep up to date. */
    bool open; /* there is a connection and a stream */
    size_t max_payload;

    /* The outbox's own. */
    struct parcel *parcels; /* oldest first */
    uint64_t last_number;
};

/* Takes an exchange with a submission whose message is in `out`, and replies sooner or later. */
void outbox_add(struct outbox *outbox, struct exchange *exchange);

/* Sends what is due, for the first time or again, and fails what has waited too long. */
void outbox_tick(struct outbox *outbox, double now);

/* True if the letter was a reply to one of its messages. */
bool outbox_hear(struct outbox *outbox, const struct letter *letter);

/* A message of the stream has been applied, whoever sent it. */
void outbox_settle(struct outbox *outbox, const struct letter *letter);

/* The link has skipped messages, perhaps these: each is to be stored anew. */
void outbox_renew(struct outbox *outbox);
