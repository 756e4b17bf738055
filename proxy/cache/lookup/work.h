/* The state of a lookup between its rounds, and the steps that the files here share. */
#pragma once

#include "proxy/cache/coverage/cover.h"
#include "proxy/cache/coverage/planner.h"
#include "proxy/cache/lookup/fetch.h"

struct wait {
    struct fetch *fetch; /* a reference */
    bool own;
    bool late; /* it joined after an update that the reply may lack */
};

/* What only a lookup that misses needs. */
struct miss {
    struct {
        struct wait *items;
        size_t count;
        size_t capacity;
    } waits;
    size_t taken; /* lookup_take_fetch has passed this many waits */
    size_t vain_joins;
    size_t rounds;

    /* Under the write lock, while it is listed in its space. */
    bool listed;
    size_t unfinished;
    bool armed;       /* its caller is about to be told to wait, and so is owed a wake */
    struct area span; /* holds all that it has read or asked for */
    struct damage damage;

    struct overflow_list overflows;
    size_t overshoots; /* replies cut by the limit that it set itself */
    size_t held_features;
    size_t restarts;
    bool has_amended;
    struct fetch *first;  /* a reference to its first box fetch */
    double search_radius; /* nearest: the last that it fetched for */
    double search_growth;
    double search_bound;     /* nearest: k features are known to lie within this */
    struct fetch *answering; /* a reference to the forwarded query that has answered */
};

enum method {
    METHOD_ASSEMBLE, /* from segments, fetching boxes */
    METHOD_FORWARD,  /* by passing the query on */
};

struct lookup_work {
    struct lookup *lookup;
    enum method method;
    bool reads;  /* it may use what is stored */
    bool stores; /* what it fetches may be kept and shared */
    bool warned; /* of a heavy step */
    double began;
    double now;
    struct use use;
    uint64_t update_count; /* the space's, when it last read */

    struct cover cover;
    struct entry_list held; /* segments kept from earlier rounds, stored or not */
    struct cached_answer *found;
    struct miss *miss;
    LIST_ENTRY(lookup_work) link;
};

/* work.c */

bool work_uses_coverage(const struct lookup_work *work);
bool work_can_forward(const struct lookup_work *work);
double work_grace(const struct lookup_work *work);
struct probe work_probe(const struct lookup_work *work);

/* The first call also counts the query, and shows it to the policies. */
struct reader *work_read_lock(struct lookup_work *work);

void work_set_lifetime(struct lookup_work *work, struct lifetime lifetime);

/* Makes `work->miss`, and lists the lookup for updates. Under the write lock, like the next three.
 */
bool work_enlist(struct lookup_work *work);
void work_delist(struct lookup_work *work);

/* Launches a new fetch and waits for it, taking the caller's reference. False without memory. */
bool work_start(struct lookup_work *work, struct fetch *fetch);
bool work_join(struct lookup_work *work, struct fetch *fetch);
void work_fetch_finished(struct lookup_work *work);

bool work_may_join(const struct lookup_work *work);

/* Whether a finished fetch's reply is for this lookup to use. */
bool work_accepts(struct lookup_work *work, const struct wait *wait);

/* Stops waiting, and gives up the fetches that nobody has taken. */
void work_clear_waits(struct lookup_work *work);

/* survey.c: evaluates the query on what is known. */

struct survey {
    struct area area; /* what it looked at */
    double reach;     /* gaps farther than this from the position do not matter */
    bool heavy;       /* it stopped short of scanning more than options.max_scan */
    bool guessing;    /* nearest lacks candidates, so the area is only a guess */
};

/* Leaves the unfinished answer in the result, and its cover in the work. False without memory. */
bool survey_run(struct lookup_work *work, struct survey *survey);

/* Covers the survey's area again, without evaluating. Under a lock. */
bool survey_cover(struct lookup_work *work, const struct survey *survey);

/* plan.c: starts or joins fetches for the survey's gaps, if any remain. Under the write lock. */
bool plan_fetches(struct lookup_work *work, struct survey *survey, struct error *error);

/* The most features that one reply may bring. */
size_t plan_reply_cap(const struct lookup_work *work);

/* assemble.c and forward.c: a round by each method. */
enum lookup_step assemble_advance(struct lookup_work *work, struct error *error);
enum lookup_step forward_advance(struct lookup_work *work, struct error *error);

/* Looks for a region that holds; LOOKUP_WAITING if there is none. */
enum lookup_step forward_recall(struct lookup_work *work, struct error *error);

/* Teaches the history an answer that was assembled from boxes. */
void forward_learn_assembled(struct lookup_work *work, struct lifetime lifetime);
