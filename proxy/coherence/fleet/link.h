/*
 * A proxy's place in the fleet's stream. It does no I/O, and takes the time as an argument.
 *
 * Messages come from a pull consumer that belongs to this proxy alone. It acknowledges nothing and
 * is replaced at the first doubt: the position is kept here, not in the broker.
 *
 * Silence proves nothing, so at each heartbeat the link asks the stream's leader for its last
 * sequence number. Once that message has been received, so has everything that was stored before
 * the question was asked. That moment is the one confirmed, however late the reply is read.
 */
#pragma once

#include "proxy/coherence/fleet/broker.h"
#include "proxy/coherence/fleet/jetstream.h"

/* The messages that one pull asks for. */
#define LINK_WINDOW 256

struct link_hooks {
    void (*send)(void *context, const struct broker_request *request);
    /* Messages have been missed for good, so nothing that is cached can be trusted. */
    void (*skip)(void *context, const char *cause);
    /* Every message stored before `time` has been received, or skipped. */
    void (*confirm)(void *context, double time);
    void (*complain)(void *context, const struct error *error);
};

/* Set the first three members, and zero the rest. */
struct link {
    const struct fleet_settings *settings;
    const struct link_hooks *hooks;
    void *context;

    bool congested;    /* for the owner to set: it wants no more messages for now */
    bool has_stream;   /* at the last news of it, the stream was there and was suitable */
    uint64_t received; /* the sequence number up to which nothing is outstanding */
    uint64_t last;     /* the highest that is known to be stored */

    /* The link's own. */
    char created[JETSTREAM_NAME_SIZE]; /* empty until it has joined */
    uint64_t epoch;                    /* counts the joins, to tell replies from before one */
    int64_t received_stored_ns;        /* that message's timestamp, or 0 */
    uint64_t last_asked_us;
    bool seemed_rewound;
    bool alone; /* the server is not in a cluster */
    double next_creation;
    struct {
        uint64_t sequence; /* 0 if there is none */
        double time;       /* confirmed once it has been received */
    } goal;
    struct {
        char name[JETSTREAM_NAME_SIZE]; /* empty if there is none */
        uint64_t number;
        uint64_t delivered;
        uint64_t unreplaced; /* deliveries since the last pull */
        double heard;
        double progressed;
        double next_request;
        unsigned stalls; /* since the last new message */
    } consumer;
};

/* Call it at each heartbeat, and when a connection has been made. */
void link_tick(struct link *link, double now);

/* True if the letter is the next message of the stream. */
bool link_receive(struct link *link, const struct letter *letter, double now);

/* Confirms and pulls what is due. Call it after dealing with letters, and when congestion ends. */
void link_settle(struct link *link);
