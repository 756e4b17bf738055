/* A remainder query, with which a client hands its search over to the origin, and the reply. */
#pragma once

#include "evr/query/query.h"
#include "upstream/proactive/index.h"

/* The most entries in a queue, and the most numbers in `have`. */
#define REMAINDER_MAX_QUEUE 20000
/* No partition tree is this deep, so this depth gives the full form. */
#define REMAINDER_FULL_FORM 16

/* A store's versions start again with each run of the origin; the epoch tells the runs apart. */
struct index_version {
    uint64_t epoch;
    uint64_t data; /* 0 for a client that holds no index */
};

static inline bool index_version_equal(struct index_version a, struct index_version b)
{
    return a.epoch == b.epoch && a.data == b.data;
}

struct remainder_task {
    struct index_reference first;
    struct index_reference second; /* pairs only */
};

struct remainder_queue {
    struct remainder_task *items;
    size_t count;
    size_t capacity;
};

struct index_number_list {
    uint64_t *items;
    size_t count;
    size_t capacity;
};

/* Owns its members. Free it with remainder_request_free. */
struct remainder_request {
    /* Window, radius, nearest or pairs. For nearest, k counts the results still to find. */
    struct query query;
    struct index_version version;  /* of the index that `queue` and `have` refer to */
    struct remainder_queue queue;  /* what is left to explore; if empty, the root */
    struct index_number_list have; /* ascending: objects that need not be sent */
    unsigned depth;                /* d of the d+ form; 0 is the compact form */
};

void remainder_request_free(struct remainder_request *request);

struct index_object {
    uint64_t number;
    const struct feature *feature;
};

struct index_object_list {
    struct index_object *items;
    size_t count;
    size_t capacity;
};

/* Two objects' numbers; first < second. */
struct index_pair {
    uint64_t first;
    uint64_t second;
};

struct index_pair_list {
    struct index_pair *items;
    size_t count;
    size_t capacity;
};

/* Entries that together stand for those parts of a node that the search entered. */
struct index_form {
    uint64_t number;
    size_t first; /* in the reply's `entries` */
    size_t count;
};

struct index_form_list {
    struct index_form *items;
    size_t count;
    size_t capacity;
};

/* Owns its members. Start from {0} and free it with remainder_reply_free. */
struct remainder_reply {
    struct index_version version;
    bool outdated; /* the request's index is not this version's; nothing else is set */
    unsigned fanout;
    /* One reference each, NULL for those in `have`. Nearest first for nearest, else by id. */
    struct index_object_list objects;
    struct index_pair_list pairs; /* ascending */
    struct index_form_list forms; /* ascending, so that a parent precedes its children */
    struct index_entry_list entries;
};

void remainder_reply_free(struct remainder_reply *reply);

/* The node that lists a node or an object other than the root. */
static inline uint64_t index_parent(uint64_t number, unsigned fanout)
{
    return (number - 1) / fanout;
}
