#include "evr/base/table.h"

#include "evr/base/array.h"

#include <stdlib.h>
#include <xxhash.h>

#define SMALLEST_CAPACITY 4

uint64_t table_hash(struct text key, uint64_t seed)
{
    return XXH3_64bits_withSeed(key.bytes, key.length, seed);
}

void *table_find(const struct table *table, uint64_t hash, size_t *probe)
{
    while (table->count > 0) {
        const struct table_slot *slot = &table->slots[(hash + (*probe)++) & (table->capacity - 1)];
        if (!slot->item || slot->hash == hash) {
            return slot->item;
        }
    }
    return NULL;
}

static void place(struct table_slot *slots, size_t capacity, struct table_slot slot)
{
    size_t at = slot.hash & (capacity - 1);
    while (slots[at].item) {
        at = (at + 1) & (capacity - 1);
    }
    slots[at] = slot;
}

static bool resize(struct table *table, size_t capacity)
{
    struct table_slot *slots = calloc(capacity, sizeof *slots);
    if (!slots) {
        return false;
    }
    for (size_t i = 0; i < table->capacity; i++) {
        if (table->slots[i].item) {
            place(slots, capacity, table->slots[i]);
        }
    }
    free(table->slots);
    table->slots = slots;
    table->capacity = capacity;
    return true;
}

bool table_insert(struct table *table, uint64_t hash, void *item)
{
    if ((table->count + 1) * 4 > table->capacity * 3 &&
        !resize(table, table->capacity > 0 ? table->capacity * 2 : SMALLEST_CAPACITY)) {
        return false;
    }
    place(table->slots, table->capacity, (struct table_slot){hash, item});
    table->count++;
    return true;
}

/* Moves later items of the run back, so that no search stops early at the hole. */
static void close_hole(struct table *table, size_t hole)
{
    size_t mask = table->capacity - 1;
    for (size_t at = (hole + 1) & mask; table->slots[at].item; at = (at + 1) & mask) {
        if (((at - table->slots[at].hash) & mask) >= ((at - hole) & mask)) {
            table->slots[hole] = table->slots[at];
            hole = at;
        }
    }
    table->slots[hole].item = NULL;
}

void table_remove(struct table *table, uint64_t hash, const void *item)
{
    size_t probe = 0;
    const void *found;
    while ((found = table_find(table, hash, &probe)) && found != item) {
    }
    if (!found) {
        return;
    }
    close_hole(table, (hash + probe - 1) & (table->capacity - 1));
    if (--table->count == 0) {
        table_free(table);
    } else if (table->count * 8 < table->capacity) {
        resize(table, table->capacity / 2);
    }
}

size_t table_bytes(const struct table *table)
{
    return allocation_bytes(table->capacity * sizeof *table->slots);
}

void table_free(struct table *table)
{
    free(table->slots);
    *table = (struct table){0};
}
