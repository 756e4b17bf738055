#include "proxy/cache/core/state.h"

#include "evr/base/array.h"

struct reader *cache_read_lock(struct cache *cache, size_t reader)
{
    struct reader *own = &cache->readers[reader < cache->reader_count ? reader : 0];
    pthread_mutex_lock(&own->mutex);
    return own;
}

void cache_read_unlock(struct reader *reader)
{
    pthread_mutex_unlock(&reader->mutex);
}

void cache_write_lock(struct cache *cache)
{
    uint64_t queries = 0;
    for (size_t i = 0; i < cache->reader_count; i++) {
        pthread_mutex_lock(&cache->readers[i].mutex);
        queries += cache->readers[i].queries;
        cache->readers[i].queries = 0;
    }
    cache->tick += queries;
}

void cache_write_unlock(struct cache *cache)
{
    for (size_t i = cache->reader_count; i-- > 0;) {
        pthread_mutex_unlock(&cache->readers[i].mutex);
    }
}

size_t cache_bytes(const struct cache *cache)
{
    return cache->stats.bytes + cache->pool.bytes + clients_bytes(&cache->clients) +
           allocation_bytes(cache->entries.capacity * sizeof *cache->entries.items);
}

bool index_insert(struct cache *cache, struct rtree *tree, struct box box, void *item)
{
    cache->stats.bytes -= tree->bytes;
    bool inserted = rtree_insert(tree, box, item);
    cache->stats.bytes += tree->bytes;
    return inserted;
}

void index_remove(struct cache *cache, struct rtree *tree, struct box box, const void *item)
{
    cache->stats.bytes -= tree->bytes;
    rtree_remove(tree, box, item);
    cache->stats.bytes += tree->bytes;
}

bool directory_insert(struct cache *cache, struct table *table, uint64_t hash, void *item)
{
    cache->stats.bytes -= table_bytes(table);
    bool inserted = table_insert(table, hash, item);
    cache->stats.bytes += table_bytes(table);
    return inserted;
}

void directory_remove(struct cache *cache, struct table *table, uint64_t hash, const void *item)
{
    cache->stats.bytes -= table_bytes(table);
    table_remove(table, hash, item);
    cache->stats.bytes += table_bytes(table);
}
