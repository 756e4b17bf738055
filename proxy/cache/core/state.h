/*
 * What a cache and a space hold, and the lock over both. Private to proxy/cache.
 *
 * Invariants:
 * - Indexes and accounts change only under the write lock.
 * - A stored entry's answer never changes: an update stores a changed copy. A lookup therefore
 *   takes a reference under a read lock, and works on the entry without any.
 * - Under the write lock, every stored entry reflects every update applied so far. Whatever is on
 *   its way in, a fetch or a waiting lookup, is listed in its space and is told of each update.
 */
#pragma once

#include "evr/base/random.h"
#include "evr/base/table.h"
#include "evr/geo/rtree.h"
#include "proxy/cache/cache.h"
#include "proxy/cache/core/clients.h"
#include "proxy/cache/core/pool.h"
#include "proxy/cache/coverage/density.h"
#include "proxy/cache/coverage/pace.h"
#include "proxy/cache/history/past.h"

#include <pthread.h>
#include <sys/queue.h>

/* A thread reads under its own mutex, so that hits share no cache line; a writer takes them all. */
struct reader {
    pthread_mutex_t mutex;
    uint64_t queries; /* since the last writer */
    char padding[128 - sizeof(pthread_mutex_t) - sizeof(uint64_t)];
};

struct entry;

struct entry_list {
    struct entry **items;
    size_t count;
    size_t capacity;
};

struct cache {
    struct cache_settings settings;
    struct reader *readers;
    size_t reader_count;
    uint64_t seed;
    uint64_t tick; /* counts queries, up to the last writer */
    struct entry_list entries;
    size_t sweep_at;
    struct pool pool;
    struct clients clients;
    struct random random;
    struct pace pace;
    uint64_t fetch_count;
    struct cache_stats stats; /* `bytes` is without the pool, the entry list and the clients */
};

struct space {
    struct cache *cache;
    struct space_settings settings;
    struct rtree grounds;   /* every entry, by the ground that it depends on */
    struct table layers;    /* coverage, by partition and filter */
    struct table templates; /* regions, by key */
    struct past past;
    struct density density;
    LIST_HEAD(, fetch) fetches;
    LIST_HEAD(, lookup_work) waiting;
    uint64_t update_count;
};

struct reader *cache_read_lock(struct cache *cache, size_t reader);
void cache_read_unlock(struct reader *reader);
void cache_write_lock(struct cache *cache);
void cache_write_unlock(struct cache *cache);

/* The bytes in use. Under either lock. */
size_t cache_bytes(const struct cache *cache);

/* Index operations that keep the cache's account. */
bool index_insert(struct cache *cache, struct rtree *tree, struct box box, void *item);
void index_remove(struct cache *cache, struct rtree *tree, struct box box, const void *item);
bool directory_insert(struct cache *cache, struct table *table, uint64_t hash, void *item);
void directory_remove(struct cache *cache, struct table *table, uint64_t hash, const void *item);
