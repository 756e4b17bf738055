/*
 * A hash set of pointers to items that the caller owns. The caller hashes, and tells apart the
 * items that share a hash. Start from {0}.
 */
#pragma once

#include "evr/base/text.h"

#include <stdint.h>

struct table_slot {
    uint64_t hash;
    void *item; /* NULL in a free slot */
};

struct table {
    struct table_slot *slots;
    size_t count;
    size_t capacity;
};

uint64_t table_hash(struct text key, uint64_t seed);

/* The next item with this hash, or NULL. `*probe` starts at 0. */
void *table_find(const struct table *table, uint64_t hash, size_t *probe);

/* False without memory. */
bool table_insert(struct table *table, uint64_t hash, void *item);

/* Does nothing if the item is not there. */
void table_remove(struct table *table, uint64_t hash, const void *item);

size_t table_bytes(const struct table *table);
void table_free(struct table *table);
