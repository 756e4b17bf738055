/* Keeps each distinct feature once, however many entries list it, and counts its bytes once. */
#pragma once

#include "evr/query/feature.h"

/* Sharded, so that growing it never holds the lock for long. */
#define POOL_SHARDS 16

struct pool_slot;

struct pool_shard {
    struct pool_slot *slots;
    uint32_t count;
    uint32_t capacity;
};

/* Start from {0}. It holds no memory once it is empty. */
struct pool {
    struct pool_shard shards[POOL_SHARDS];
    size_t count;
    size_t bytes;
};

/*
 * Counts one use of each feature, and swaps the caller's reference for one to an equal feature
 * that is already there. The caller keeps those references until pool_remove. False without
 * memory, with nothing counted.
 */
bool pool_add(struct pool *pool, struct feature **features, size_t count);

void pool_remove(struct pool *pool, struct feature *const *features, size_t count);
