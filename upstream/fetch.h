/* What the cache asks of a backend, and what comes back. Plain data. */
#pragma once

#include "evr/query/query.h"
#include "evr/region/region.h"

#define FETCH_UNKNOWN SIZE_MAX

enum fetch_kind {
    FETCH_BOX,    /* every feature that intersects a box */
    FETCH_QUERY,  /* the answer to a query, from a backend that evaluates queries */
    FETCH_OPAQUE, /* the request that a route's client made; whoever holds that sends it */
};

struct fetch_request {
    enum fetch_kind kind;
    /*
     * FETCH_BOX: a box query with one part. Its filter and properties are set only if the backend
     * said that it takes them. Its limit is the most features worth receiving: past that, the
     * reply may be cut. FETCH_QUERY: the query, with `wants_region` if a region is of use.
     */
    const struct query *query;
    /* FETCH_BOX: the box cannot usefully be split, so page through it, or fail with the cause. */
    bool exhaustive;
};

/* How long a reply may be used, by HTTP's rules. {0} leaves it to the configured TTL. */
struct freshness {
    bool has_lifetime;
    double lifetime_s; /* counted from when the reply was made; the TTL is its ceiling */
    double age_s;      /* how old it was on arrival */
    bool no_store;     /* like is_private, to the cache */
    bool is_private;   /* for the request that caused it, and no other */
    bool never_stale;
};

/* Owns its members. Start from fetch_reply_empty() and free with fetch_reply_free. */
struct fetch_reply {
    /* FETCH_BOX: in any order, and perhaps with some outside the box or the filter. */
    struct feature_list features;
    bool cut;              /* FETCH_BOX: it may lack features of the box, so it proves nothing */
    size_t matched;        /* how many the backend says there are, or FETCH_UNKNOWN */
    struct region *region; /* FETCH_QUERY: the backend's validity region, or NULL */
    struct freshness freshness;
    /* The reply shows exactly the updates up to this version of the data; 0 if unknown. */
    uint64_t version;

    /* FETCH_OPAQUE. `matched` is the number of items in the body, if known. */
    struct buffer payload;  /* whatever a hit needs; the cache does not look inside */
    struct buffer identity; /* equal for equal answers */
    double reach;           /* nearest: the distance to the last item, or INFINITY */
};

static inline struct fetch_reply fetch_reply_empty(void)
{
    return (struct fetch_reply){.matched = FETCH_UNKNOWN, .reach = INFINITY};
}

void fetch_reply_free(struct fetch_reply *reply);

/* What the planner must know of a backend. */
struct backend_traits {
    bool answers_queries;    /* takes FETCH_QUERY for any kind but pairs */
    bool selects_properties; /* takes a selection */
    size_t max_features;     /* the most that a reply can hold and be whole, or FETCH_UNKNOWN */
};
