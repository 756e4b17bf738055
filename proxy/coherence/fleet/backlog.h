/*
 * What the stream has brought and the caches have not had yet. One batch at a time is applied on a
 * pool thread, which keeps the order. For the control thread.
 */
#pragma once

#include "proxy/coherence/fleet/letter.h"
#include "proxy/service/service.h"

struct backlog_batch {
    struct letter_list letters;
    bool drops;        /* every cache is dropped after them */
    double confirmed;  /* with them, all that was stored before this time has come; or 0 */
    uint64_t sequence; /* the link's position after them */
};

/* Set the first three members, and zero the rest. */
struct backlog {
    struct service *service;
    /* The batch has taken effect. It is freed afterwards. */
    void (*done)(void *context, const struct backlog_batch *batch);
    void *context;

    struct backlog_batch waiting; /* for the owner to add to */

    /* The backlog's own. */
    struct backlog_batch running;
    struct lease *lease; /* while a batch is running */
    struct offload offload;
};

/* Sets the waiting batch going, unless one is running. `done` may be called before it returns. */
void backlog_run(struct backlog *backlog);

/* Discards what is waiting, and runs the control loop until no batch is running. */
void backlog_close(struct backlog *backlog);
