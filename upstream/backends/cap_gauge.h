/*
 * What a server's replies show about its cap. A server that has once sent n rows does not cut a
 * reply at fewer, so a shorter reply is whole even where nothing in it says so. Any thread may
 * call.
 */
#pragma once

#include <pthread.h>
#include <stdbool.h>
#include <stddef.h>

struct cap_reading {
    size_t largest; /* the most rows in one reply */
    bool topped;    /* an attempt to get more than that has failed */
    bool certifies; /* its replies say whether they are whole */
};

struct cap_gauge {
    pthread_mutex_t lock;
    struct cap_reading reading;
    double since;
};

void cap_gauge_init(struct cap_gauge *gauge);
void cap_gauge_free(struct cap_gauge *gauge);

/* Merges in what one reply showed, and returns the result. `now` is in seconds. */
struct cap_reading cap_gauge_record(struct cap_gauge *gauge, struct cap_reading seen, double now);

struct cap_reading cap_gauge_read(struct cap_gauge *gauge);
