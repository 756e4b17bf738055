/*
 * The cache: one budget, shared by a space per collection or route. It does no I/O and reads no
 * clock: times are seconds on the caller's. Any thread may call. lookup.h asks it questions.
 */
#pragma once

#include "evr/query/update.h"
#include "proxy/cache/policy/policy.h"
#include "upstream/fetch.h"

enum strategy {
    STRATEGY_COVERAGE,
    STRATEGY_HISTORY,
    STRATEGY_UPSTREAM,
    STRATEGY_OFF,
};

/* What an answer, or a region, rests on. */
enum evidence {
    EVIDENCE_NONE,
    EVIDENCE_COVERAGE,
    EVIDENCE_HISTORY,
    EVIDENCE_UPSTREAM,
};

const char *strategy_name(enum strategy strategy);
const char *evidence_name(enum evidence evidence);

struct cache_settings {
    size_t max_bytes;
    size_t max_entries;  /* regions and segments; 0 for no bound but the bytes */
    size_t max_features; /* distinct features; 0 for no bound but the bytes */
    size_t max_clients;  /* whose movement is remembered for the policies */
    size_t readers;      /* threads that look up at once without sharing a lock */
    uint64_t seed;       /* for hashes and sampling; a server makes it unpredictable */
    struct policy_settings policy;
};

struct space_settings {
    enum crs crs;
    enum strategy strategy; /* on a route, coverage means history */
    double ttl_s;
    double stale_while_revalidate_s;
    double stale_if_error_s;
    size_t history_size; /* past queries kept to found new regions on */
    bool fetch_ahead;    /* coverage: fetch whole grid cells rather than the bare remainder */
    bool restricted;     /* callers may see different features, so updates drop and never patch */
    size_t max_answer;   /* features in one answer */
    size_t max_fetches;  /* for one query */
};

struct cache_settings cache_settings_default(void);
struct space_settings space_settings_default(void);

struct cache;
struct space;

/* NULL without memory. */
struct cache *cache_new(const struct cache_settings *settings);
/* Takes new bounds and policies, and evicts down to them. `readers` and `seed` stay. */
void cache_configure(struct cache *cache, const struct cache_settings *settings, double now);
/* After every space is closed. */
void cache_free(struct cache *cache);

struct space *space_open(struct cache *cache, const struct space_settings *settings);
/* After its last lookup has ended and its last fetch has finished. */
void space_close(struct space *space);

/*
 * Patches what the update changes, where that is certain, and drops what else it touches. A lookup
 * that begins after this returns sees nothing older. It cannot fail: short of memory, it drops.
 */
void space_apply(struct space *space, const struct update *update, double now);

/* Frees some of what has expired. Call it now and then; no lookup depends on it. */
void cache_sweep(struct cache *cache, double now);

struct cache_stats {
    uint64_t bytes; /* features, indexes and bookkeeping */
    uint64_t features;
    uint64_t segments;
    uint64_t regions;
    uint64_t evictions;
    uint64_t expirations;
    uint64_t invalidations;  /* entries that an update dropped or cut */
    uint64_t patches;        /* entries that an update changed in place */
    uint64_t contradictions; /* fresh replies that disagreed with a region */
    uint64_t declined;       /* replies that placement did not admit */
};

struct cache_stats cache_stats(struct cache *cache);

/* One cached region or segment, valid during the visit. */
struct cache_view {
    enum evidence evidence;
    struct text description; /* a region's template; a segment's filter */
    const char *properties;  /* a segment's selection */
    struct box bounds;
    const struct region *region; /* NULL for a segment, and for an estimate without an inside */
    size_t witnesses;
    struct feature *const *features;
    size_t feature_count;
    bool partitioned; /* it belongs to one caller's credentials */
    size_t bytes;
    uint64_t hits;
    double expires;
};

/* Returns false to stop. */
typedef bool cache_visitor(void *context, const struct cache_view *view);

/*
 * Visits up to `limit` live entries that intersect the area, and whose description contains
 * `matching` unless that is NULL. No lock is held during a visit, and estimates are drawn with
 * GEOS, so call it off a loop. `*total` is how many there were. False without memory.
 */
bool space_inspect(struct space *space, const struct area *area, const char *matching, size_t limit,
                   double now, cache_visitor *visit, void *context, size_t *total);
