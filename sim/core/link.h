/* Modelled networks: how long bytes take, and when a client can be reached. */
#pragma once

#include "evr/base/random.h"

#include <stdbool.h>
#include <stddef.h>

/* One direction of a link, first come first served. Set the first two members. */
struct link {
    double bits_per_s;
    double latency_s;

    double free_at;
    uint64_t bytes;
    uint64_t messages;
};

/* The time on the wire alone. */
double link_duration(const struct link *link, size_t bytes);

/* Queues a message and returns when it has arrived. Send in the order of time. */
double link_send(struct link *link, double now, size_t bytes);

/* A client that is connected and disconnected in turn, each for an exponential time. */
struct connection {
    struct random random;
    double mean_up_s;
    double mean_down_s;
    double down_from; /* the current or next outage */
    double down_until;
};

/* It starts connected at time 0. With `mean_down_s` 0 it stays so. */
struct connection connection_start(struct random random, double mean_up_s, double mean_down_s);

/* `now` if it is connected, or else the end of the outage. Ask in the order of time. */
double connection_next_up(struct connection *connection, double now);

static inline bool connection_is_up(struct connection *connection, double now)
{
    return connection_next_up(connection, now) == now;
}
