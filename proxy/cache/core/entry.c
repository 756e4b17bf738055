#include "proxy/cache/core/entry.h"

#include "evr/base/array.h"

#include <stdlib.h>

struct lifetime lifetime_join(struct lifetime a, struct lifetime b)
{
    return (struct lifetime){lesser(a.made, b.made), lesser(a.expires, b.expires),
                             a.never_stale || b.never_stale};
}

void entry_retain(struct entry *entry)
{
    atomic_fetch_add_explicit(&entry->references, 1, memory_order_relaxed);
}

void entry_release(struct entry *entry)
{
    if (!entry || atomic_fetch_sub(&entry->references, 1) > 1) {
        return;
    }
    for (size_t i = 0; i < entry->feature_count; i++) {
        feature_release(entry->features[i]);
    }
    entry->kind->destroy(entry);
}

void entry_use(struct entry *entry, struct use use)
{
    uint64_t hits = atomic_load_explicit(&entry->hits, memory_order_relaxed);
    atomic_store_explicit(&entry->hits, hits + use.is_hit, memory_order_relaxed);
    atomic_store_explicit(&entry->used_tick, use.tick, memory_order_relaxed);
    atomic_store_explicit(&entry->client, use.client, memory_order_relaxed);
}

void entry_begin_use(struct entry *entry, struct use use)
{
    entry->stored_tick = use.tick;
    entry_use(entry, use);
}

void entry_inherit_use(struct entry *entry, const struct entry *predecessor)
{
    entry->stored_tick = predecessor->stored_tick;
    entry->hits = predecessor->hits;
    entry_use(entry, (struct use){predecessor->used_tick, predecessor->client, false});
}

bool entry_list_add(struct entry_list *list, struct entry *entry)
{
    if (!array_push(list, entry)) {
        return false;
    }
    entry_retain(entry);
    return true;
}

void entry_list_free(struct entry_list *list)
{
    for (size_t i = 0; i < list->count; i++) {
        entry_release(list->items[i]);
    }
    free(list->items);
    *list = (struct entry_list){0};
}

static void leave_ground(struct space *space, struct entry *entry)
{
    for (size_t i = 0; i < entry->ground.count; i++) {
        index_remove(space->cache, &space->grounds, entry->ground.parts[i], entry);
    }
}

static bool enter_ground(struct space *space, struct entry *entry)
{
    for (size_t i = 0; i < entry->ground.count; i++) {
        if (!index_insert(space->cache, &space->grounds, entry->ground.parts[i], entry)) {
            leave_ground(space, entry);
            return false;
        }
    }
    return true;
}

static uint64_t *counter_of(struct cache *cache, const struct entry *entry)
{
    return entry->evidence == EVIDENCE_COVERAGE ? &cache->stats.segments : &cache->stats.regions;
}

bool entry_store(struct space *space, struct entry *entry)
{
    struct cache *cache = space->cache;
    if (!array_reserve(&cache->entries, cache->entries.count + 1) || !enter_ground(space, entry)) {
        return false;
    }
    if (!pool_add(&cache->pool, entry->features, entry->feature_count)) {
        leave_ground(space, entry);
        return false;
    }
    entry->space = space;
    entry->slot = cache->entries.count;
    cache->entries.items[cache->entries.count++] = entry;
    cache->stats.bytes += entry->bytes;
    ++*counter_of(cache, entry);
    entry_retain(entry);
    return true;
}

static void leave_list(struct entry_list *list, size_t slot)
{
    list->items[slot] = list->items[--list->count];
    list->items[slot]->slot = slot;
    if (list->count == 0) {
        entry_list_free(list);
    } else if (list->capacity > 16 && list->count < list->capacity / 4) {
        struct entry **items = realloc(list->items, list->capacity / 2 * sizeof *items);
        list->capacity /= items ? 2 : 1;
        list->items = items ? items : list->items;
    }
}

void entry_drop(struct entry *entry)
{
    struct space *space = entry->space;
    if (!space) {
        return;
    }
    struct cache *cache = space->cache;
    entry->kind->unlink(entry);
    leave_ground(space, entry);
    pool_remove(&cache->pool, entry->features, entry->feature_count);
    leave_list(&cache->entries, entry->slot);
    cache->stats.bytes -= entry->bytes;
    --*counter_of(cache, entry);
    entry->space = NULL;
    entry_release(entry);
}

bool entry_resize(struct entry *entry, struct area ground, size_t bytes)
{
    struct space *space = entry->space;
    space->cache->stats.bytes += bytes - entry->bytes;
    entry->bytes = bytes;
    if (ground.count == 1 && entry->ground.count == 1 &&
        box_equal(ground.parts[0], entry->ground.parts[0])) {
        return true;
    }
    leave_ground(space, entry);
    entry->ground = ground;
    if (enter_ground(space, entry)) {
        return true;
    }
    entry_drop(entry);
    return false;
}

static bool collect(void *list, const struct rtree_entry *found)
{
    return entry_list_add(list, found->item);
}

bool entries_in_tree(const struct rtree *tree, struct box box, struct entry_list *list)
{
    return rtree_search(tree, box, collect, list);
}

void entries_drop_all(struct space *space)
{
    const struct entry_list *all = &space->cache->entries;
    for (size_t i = all->count; i-- > 0;) {
        if (all->items[i]->space == space) {
            entry_drop(all->items[i]);
        }
    }
}
