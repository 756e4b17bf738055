/* Finding, learning and correcting the answers of the `history` and `upstream` strategies. */
#pragma once

#include "proxy/cache/history/template.h"

/*
 * The answer that holds at the position, with a reference, or NULL. A fresh one comes before one
 * within its grace, and the backend's region before an estimate. Under either lock.
 */
struct cached_answer *history_find(const struct space *space, struct text key,
                                   struct point position, double now, double grace_s,
                                   bool *met_expired);

/* A backend's answer to a query. */
struct lesson {
    struct template_name name;
    struct feature *const *features;
    size_t feature_count;
    const struct fetch_reply *reply; /* for its region, or on a route its payload; or NULL */
    struct lifetime lifetime;

    /* Set by history_prepare. */
    struct digest digest;
    struct estimate_rule rule;
    struct area seen;   /* what the query depended on */
    struct area ground; /* what any query in the backend's region depends on; otherwise `seen` */
};

/* The part of learning that needs no lock. False without memory. */
bool history_prepare(const struct space *space, struct lesson *lesson);

/*
 * Stores the backend's region, or grows an estimate. Returns the entry with a reference, or NULL if
 * nothing was kept. Under the write lock.
 */
struct cached_answer *history_learn(struct space *space, const struct lesson *lesson, double now);

/* Brings a stored answer up to date with an update that touches its ground. Under the write lock.
 */
void history_apply(struct cached_answer *answer, const struct update *update);
