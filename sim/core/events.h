/* The virtual clock, and what is due on it. Start from {0}. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct event {
    double time;
    int kind;       /* the caller's own */
    size_t subject; /* the caller's own: usually a client's number */
    uint64_t order; /* set by the queue: events at one time come in the order of scheduling */
};

struct events {
    double now; /* the time of the event last taken */
    struct event *items;
    size_t count;
    size_t capacity;
    uint64_t scheduled;
};

/* A time in the past means now. False without memory. */
bool events_schedule(struct events *events, double time, int kind, size_t subject);

/* Takes the earliest event and moves the clock to it. False when none is left. */
bool events_next(struct events *events, struct event *event);

void events_free(struct events *events);
