/*
 * This is not an evr/base/table, because a slot here is paid for by every cached feature: slots
 * are packed, and a shard grows by a quarter rather than doubling.
 */
#include "proxy/cache/core/pool.h"

#include "evr/base/array.h"
#include "evr/base/table.h"

#include <stdlib.h>

struct __attribute__((packed)) pool_slot {
    struct feature *feature; /* NULL in a free slot */
    uint32_t hash;
    uint16_t uses;
};

static uint32_t hash_of(const struct feature *feature)
{
    return (uint32_t)table_hash(feature_json(feature), 0);
}

static uint32_t home(const struct pool_shard *shard, uint32_t hash)
{
    return (uint32_t)((uint64_t)hash * shard->capacity >> 32);
}

static uint32_t next(const struct pool_shard *shard, uint32_t at)
{
    return at + 1 < shard->capacity ? at + 1 : 0;
}

static void place(struct pool_shard *shard, struct pool_slot slot)
{
    uint32_t at = home(shard, slot.hash);
    while (shard->slots[at].feature) {
        at = next(shard, at);
    }
    shard->slots[at] = slot;
}

static bool resize(struct pool *pool, struct pool_shard *shard, uint32_t capacity)
{
    struct pool_shard resized = {NULL, shard->count, capacity};
    if (capacity > 0 && !(resized.slots = calloc(capacity, sizeof *resized.slots))) {
        return false;
    }
    for (uint32_t i = 0; resized.slots && shard->slots && i < shard->capacity; i++) {
        if (shard->slots[i].feature) {
            place(&resized, shard->slots[i]);
        }
    }
    pool->bytes += allocation_bytes(capacity * sizeof *resized.slots);
    pool->bytes -= allocation_bytes(shard->capacity * sizeof *resized.slots);
    free(shard->slots);
    *shard = resized;
    return true;
}

static struct pool_slot *find_equal(const struct pool_shard *shard, const struct feature *feature,
                                    uint32_t hash)
{
    for (uint32_t at = home(shard, hash); shard->count > 0 && shard->slots[at].feature;
         at = next(shard, at)) {
        struct pool_slot *slot = &shard->slots[at];
        if (slot->hash == hash && slot->uses < UINT16_MAX &&
            (slot->feature == feature ||
             text_equal(feature_json(slot->feature), feature_json(feature)))) {
            return slot;
        }
    }
    return NULL;
}

static bool add_one(struct pool *pool, struct feature **feature)
{
    uint32_t hash = hash_of(*feature);
    struct pool_shard *shard = &pool->shards[hash % POOL_SHARDS];
    struct pool_slot *slot = find_equal(shard, *feature, hash);
    if (slot) {
        slot->uses++;
        struct feature *duplicate = *feature;
        *feature = feature_retain(slot->feature);
        feature_release(duplicate);
        return true;
    }
    bool full = !shard->slots || ((uint64_t)shard->count + 1) * 20 > (uint64_t)shard->capacity * 17;
    if ((full && !resize(pool, shard, shard->capacity + shard->capacity / 4 + 4)) ||
        !shard->slots) {
        return false;
    }
    place(shard, (struct pool_slot){*feature, hash, 1});
    shard->count++;
    pool->count++;
    pool->bytes += feature_bytes(*feature);
    return true;
}

bool pool_add(struct pool *pool, struct feature **features, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        if (!add_one(pool, &features[i])) {
            pool_remove(pool, features, i);
            return false;
        }
    }
    return true;
}

static uint32_t steps(const struct pool_shard *shard, uint32_t from, uint32_t to)
{
    return to >= from ? to - from : to + shard->capacity - from;
}

/* Moves later slots of the run back, so that no search stops early at the hole. */
static void close_hole(struct pool_shard *shard, uint32_t hole)
{
    for (uint32_t at = next(shard, hole); shard->slots[at].feature; at = next(shard, at)) {
        if (steps(shard, home(shard, shard->slots[at].hash), at) >= steps(shard, hole, at)) {
            shard->slots[hole] = shard->slots[at];
            hole = at;
        }
    }
    shard->slots[hole].feature = NULL;
}

static void remove_one(struct pool *pool, const struct feature *feature)
{
    uint32_t hash = hash_of(feature);
    struct pool_shard *shard = &pool->shards[hash % POOL_SHARDS];
    uint32_t at = home(shard, hash);
    while (shard->slots[at].feature != feature) {
        at = next(shard, at);
    }
    if (--shard->slots[at].uses > 0) {
        return;
    }
    close_hole(shard, at);
    pool->count--;
    pool->bytes -= feature_bytes(feature);
    if (--shard->count <= shard->capacity / 4) {
        resize(pool, shard, shard->count * 2);
    }
}

void pool_remove(struct pool *pool, struct feature *const *features, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        remove_one(pool, features[i]);
    }
}
