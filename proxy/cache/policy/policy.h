/*
 * Replacement and placement, for the proxy and for emulated clients. A policy decides what a cache
 * keeps, never what it answers. Nothing here allocates, locks or reads a clock.
 */
#pragma once

#include "evr/base/text.h"
#include "evr/geo/crs.h"

#include <stdint.h>

enum replacement {
    REPLACEMENT_LRU,
    REPLACEMENT_MRU,
    REPLACEMENT_FAR,  /* first what lies behind the client, the farthest first */
    REPLACEMENT_GRD3, /* first what was used least often in its lifetime */
    REPLACEMENT_COUNT,
};

enum placement {
    PLACEMENT_AD_HOC,    /* keep everything */
    PLACEMENT_SPATIAL,   /* keep what the client's next query should overlap */
    PLACEMENT_TEMPORAL,  /* keep what should outlive the wait for that query */
    PLACEMENT_THRESHOLD, /* both tests */
    PLACEMENT_BOUND,     /* both, with a weight that steers the share discarded into a band */
    PLACEMENT_SQI,       /* both, with a weight that falls as speed and query interval grow */
    PLACEMENT_COUNT,
};

/* The Greek letters are those of Murugappan and Liu. */
struct policy_settings {
    enum replacement replacement;
    enum placement placement;
    double overlap_threshold;  /* alpha: the least reach, in distances to the next query */
    double interval_smoothing; /* beta: the newest interval's share in the expected one */
    double speed_smoothing;    /* zeta: the newest speed's share in the expected one */
    double bound_step;         /* gamma: how far an epoch moves the weight */
    double bound_lower;        /* the band for the share discarded, from 0 to 1 */
    double bound_upper;
    size_t bound_epoch; /* decisions per epoch */
    double sqi_length;  /* the length that SQI's weight is measured in; a mile in the paper */
};

/* LRU and ad hoc, with the paper's parameters for the other schemes. */
struct policy_settings policy_settings_default(void);

/* In the enums' order, ending in NULL: "lru", "mru", "far", "grd3". */
extern const char *const replacement_names[REPLACEMENT_COUNT + 1];
/* "ad-hoc", "spatial", "temporal", "threshold", "bound", "sqi". */
extern const char *const placement_names[PLACEMENT_COUNT + 1];

const char *replacement_name(enum replacement replacement);
const char *placement_name(enum placement placement);
bool replacement_parse(struct text name, enum replacement *replacement);
/* Also takes "always" for ad hoc. */
bool placement_parse(struct text name, enum placement *placement);

/* False if the policies ignore clients, so that a cache need not observe any. */
bool policy_follows_clients(const struct policy_settings *settings);

/* All that is remembered of one client. Start from {0}. */
struct policy_client {
    uint64_t observations;
    enum crs crs;
    struct point position;
    struct point velocity; /* east and north, in lengths per second */
    double time;
    double expected_interval; /* until its next query; 0 while unknown */
    double expected_speed;

    /* The bound scheme's weight, less the 1 that it starts from, and its current epoch. */
    double weight_change;
    uint32_t decisions;
    uint32_t discards;
};

/* Call it for each query, hit or miss. Without `velocity`, it comes from the previous position. */
void policy_observe(const struct policy_settings *settings, struct policy_client *client,
                    enum crs crs, struct point position, const struct point *velocity, double now);

/* Ticks count the cache's queries. */
struct policy_entry {
    struct box box; /* FAR measures to its centre */
    size_t bytes;
    uint64_t hits;
    uint64_t stored_tick;
    uint64_t used_tick;                 /* its stored_tick until the first hit */
    const struct policy_client *client; /* who last used it, or NULL */
};

/*
 * The cache evicts the lowest score; among equal scores, the lowest used_tick. FAR takes entries
 * without a known client before all others, the least recently used first.
 */
double policy_score(const struct policy_settings *settings, const struct policy_entry *entry,
                    uint64_t tick);

/* A fetched result. */
struct policy_result {
    double reach;      /* the radius of the ground that it covers, in lengths */
    double lifetime_s; /* until it expires; INFINITY for never */
};

/* The reach of a result that covers this box: half its shorter side. */
double policy_reach(enum crs crs, struct box box);

/*
 * Whether to store a result fetched for this client, after policy_observe for the query. It counts
 * the decision in `client`. A NULL client, or one whose interval is still unknown, always gets
 * true.
 */
bool policy_admit(const struct policy_settings *settings, struct policy_client *client,
                  struct policy_result result);
