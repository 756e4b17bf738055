/*
 * What segments and regions have in common: a lifetime, a record of use, features in the pool, a
 * place in their space's index of ground, and a share of the budget.
 */
#pragma once

#include "proxy/cache/core/state.h"

struct lifetime {
    double made;
    double expires;
    bool never_stale;
};

/* For what rests on both. */
struct lifetime lifetime_join(struct lifetime a, struct lifetime b);

/* Whether it may still be used, `grace_s` past its expiry if it may be stale at all. */
static inline bool lifetime_allows(struct lifetime lifetime, double now, double grace_s)
{
    return now < lifetime.expires + (lifetime.never_stale ? 0 : grace_s);
}

/* Who is asking, and when on the cache's count of queries. */
struct use {
    uint64_t tick;
    uint64_t client;
    bool is_hit;
};

struct entry_kind {
    /* Takes the entry out of its own kind's indexes. */
    void (*unlink)(struct entry *entry);
    /* Frees it, after its features have been released. */
    void (*destroy)(struct entry *entry);
};

struct entry {
    /* Readers write these without order: a lost count only blurs a policy's picture. */
    atomic_uint references;
    enum evidence evidence;
    _Atomic uint64_t hits;
    _Atomic uint64_t used_tick;
    _Atomic uint64_t client;

    struct box box; /* a segment's area; a region's bounds */
    struct lifetime lifetime;
    struct feature **features; /* a reference to each */
    size_t feature_count;

    const struct entry_kind *kind;
    struct space *space; /* while it is stored */
    size_t slot;         /* in the cache's list */
    struct area ground;
    size_t bytes; /* without its features */
    uint64_t stored_tick;
};

/* Each of these needs no lock. */
void entry_retain(struct entry *entry);
void entry_release(struct entry *entry); /* takes NULL */
void entry_use(struct entry *entry, struct use use);
void entry_list_free(struct entry_list *list);

/* Appends a new reference. False without memory. */
bool entry_list_add(struct entry_list *list, struct entry *entry);

/* Starts the record of use of an entry that is new, or that takes over from `predecessor`. */
void entry_begin_use(struct entry *entry, struct use use);
void entry_inherit_use(struct entry *entry, const struct entry *predecessor);

/* The rest need the write lock. */

/* Stores an entry, with a reference of the cache's own. False without memory. */
bool entry_store(struct space *space, struct entry *entry);

/* Removes an entry from everything, unless it is gone already. */
void entry_drop(struct entry *entry);

/* Gives a stored entry another ground and size. Without memory, it drops it and returns false. */
bool entry_resize(struct entry *entry, struct area ground, size_t bytes);

/* Appends the entries that a tree has in the box. False without memory. */
bool entries_in_tree(const struct rtree *tree, struct box box, struct entry_list *list);

/* Needs no memory. */
void entries_drop_all(struct space *space);
