/* The updates of one request, from being read to being acknowledged. */
#pragma once

#include "proxy/http/changes/coherence.h"
#include "proxy/http/exchange.h"

struct submission {
    struct change *items;
    size_t count;
    size_t capacity;
    /* Replies once every change has been applied. NULL gives {"applied":N}. */
    void (*acknowledge)(struct exchange *exchange);
    bool creates;       /* an edit: it adds a feature */
    bool needs_feature; /* deleting what a store does not have is an error */
};

/* A new change at the end, zeroed but for its source. NULL without memory. */
struct change *submission_add(struct submission *submission, struct source *source,
                              struct error *error);

/*
 * Answers the request: `read` fills the submission in exchange->state, on a pool thread. If it
 * fails, nothing is applied.
 */
void submission_start(struct exchange *exchange,
                      bool (*read)(struct exchange *exchange, struct error *error));

/* Applies the exchange's submission in this process, in order, and acknowledges it. */
void submission_apply_here(struct exchange *exchange);
