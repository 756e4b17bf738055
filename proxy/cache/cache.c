/* The life of a cache and of its spaces. */
#include "proxy/cache/cache.h"

#include "evr/base/array.h"
#include "proxy/cache/core/budget.h"

#include <stdlib.h>

const char *strategy_name(enum strategy strategy)
{
    static const char *const names[] = {"coverage", "history", "upstream", "off"};
    return names[strategy];
}

const char *evidence_name(enum evidence evidence)
{
    static const char *const names[] = {"none", "coverage", "history", "upstream"};
    return names[evidence];
}

struct cache_settings cache_settings_default(void)
{
    return (struct cache_settings){.max_bytes = (size_t)256 << 20,
                                   .max_clients = 10000,
                                   .readers = 1,
                                   .policy = policy_settings_default()};
}

struct space_settings space_settings_default(void)
{
    return (struct space_settings){.crs = CRS_LONLAT,
                                   .strategy = STRATEGY_COVERAGE,
                                   .ttl_s = 300,
                                   .history_size = 500,
                                   .fetch_ahead = true,
                                   .max_answer = 100000,
                                   .max_fetches = 2000};
}

struct cache *cache_new(const struct cache_settings *settings)
{
    size_t reader_count = settings->readers > 0 ? settings->readers : 1;
    size_t size = sizeof(struct cache) + (reader_count + 1) * sizeof(struct reader);
    struct cache *cache = calloc(1, size);
    if (!cache) {
        return NULL;
    }
    cache->settings = *settings;
    /* One reader's worth of space keeps the first off the cache line of the counters. */
    cache->readers = (struct reader *)(cache + 1) + 1;
    cache->reader_count = reader_count;
    cache->seed = cache->random.state = settings->seed;
    cache->stats.bytes = allocation_bytes(size);
    for (size_t i = 0; i < reader_count; i++) {
        pthread_mutex_init(&cache->readers[i].mutex, NULL);
    }
    pthread_mutex_init(&cache->clients.mutex, NULL);
    clients_configure(&cache->clients, settings);
    return cache;
}

void cache_configure(struct cache *cache, const struct cache_settings *settings, double now)
{
    cache_write_lock(cache);
    cache->settings = *settings;
    clients_configure(&cache->clients, settings);
    budget_enforce(cache, NULL, now);
    cache_write_unlock(cache);
}

void cache_free(struct cache *cache)
{
    if (!cache) {
        return;
    }
    for (size_t i = 0; i < cache->reader_count; i++) {
        pthread_mutex_destroy(&cache->readers[i].mutex);
    }
    pthread_mutex_destroy(&cache->clients.mutex);
    free(cache->clients.slots);
    free(cache->entries.items);
    free(cache);
}

struct space *space_open(struct cache *cache, const struct space_settings *settings)
{
    struct space *space = calloc(1, sizeof *space);
    if (space) {
        space->cache = cache;
        space->settings = *settings;
        cache_write_lock(cache);
        cache->stats.bytes += allocation_bytes(sizeof *space);
        cache_write_unlock(cache);
    }
    return space;
}

void space_close(struct space *space)
{
    if (!space) {
        return;
    }
    struct cache *cache = space->cache;
    cache_write_lock(cache);
    entries_drop_all(space);
    cache->stats.bytes -= allocation_bytes(sizeof *space) + space->grounds.bytes +
                          past_bytes(&space->past) + density_bytes(&space->density);
    cache_write_unlock(cache);
    rtree_free(&space->grounds);
    past_free(&space->past);
    density_free(&space->density);
    free(space);
}

void cache_sweep(struct cache *cache, double now)
{
    cache_write_lock(cache);
    budget_sweep(cache, now);
    cache_write_unlock(cache);
}

struct cache_stats cache_stats(struct cache *cache)
{
    struct reader *reader = cache_read_lock(cache, 0);
    struct cache_stats stats = cache->stats;
    stats.bytes = cache_bytes(cache);
    stats.features = cache->pool.count;
    cache_read_unlock(reader);
    return stats;
}
