/*
 * What a server's replies show about its cap. A server that has once sent n rows does not cut a
 * reply at fewer, so a shorter reply is whole even where nothing in it says so. Any thread may
 * call.
 */
#pragma once

#include <pthread.h>
#include <stdbool.h>
#include <stddef.h>

struct gauge_reading {
    size_t largest; /* the most rows in one reply */
    bool topped;    /* an attempt to get more than that has failed */
    bool certifies; /* its replies say whether they are whole */
};

struct gauge {
    pthread_mutex_t lock;
    struct gauge_reading reading;
    double since;
};

void gauge_init(struct gauge *gauge);
void gauge_free(struct gauge *gauge);

/* Merges in what one reply showed, and returns the result. `now` is in seconds. */
struct gauge_reading gauge_record(struct gauge *gauge, struct gauge_reading seen, double now);

struct gauge_reading gauge_read(struct gauge *gauge);
