/* What keeps one source fresh, and the way that every update takes into it. */
#pragma once

#include "proxy/coherence/broadcaster.h"
#include "proxy/service/service.h"

struct coherence {
    struct source *source;
    struct coherence_settings settings; /* with `detail` decided */
    enum crs crs;
    struct broadcaster *broadcaster; /* NULL in a route */
    struct follower *follower;       /* NULL unless it follows a native backend */

    /* Held through one update, so that store, cache and log see all in the same order. */
    pthread_mutex_t order;
    uv_timer_t tick;
    struct broadcaster_stats counted;
    struct hub *hubs[]; /* per worker: its subscribers, or NULL; only that worker's thread looks */
};

/* On the control thread. They set and clear source->coherence. */
bool coherence_open(struct source *source, struct error *error);
void coherence_close(struct source *source);

/* Brings the source's counters up to date, on the control thread. */
void coherence_gather(struct source *source);

struct change {
    struct source *source;
    struct update update;
    /* Set by coherence_apply. */
    size_t changed;    /* features, if the source has a store */
    uint64_t sequence; /* the last report number afterwards; 0 in a route */
};

/*
 * Applies one update here and now, on any thread: to the source's store if it has one, then to its
 * cache, then to its reports. No request that begins afterwards sees older data. Only a store can
 * refuse it.
 */
bool coherence_apply(struct change *change, struct error *error);

/* Drops the source's whole cache, without a report. */
void coherence_drop_cache(struct coherence *coherence);
