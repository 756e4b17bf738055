#include "sim/proactive/holdings.h"

#include "evr/base/array.h"

#include <stdlib.h>

struct holdings holdings_of(size_t capacity_bytes, enum replacement replacement)
{
    struct holdings holdings = {capacity_bytes, .policy = policy_settings_default()};
    holdings.policy.replacement = replacement;
    return holdings;
}

void holdings_begin_query(struct holdings *holdings, enum crs crs, struct point position,
                          const struct point *velocity)
{
    holdings->tick++;
    policy_observe(&holdings->policy, &holdings->client, crs, position, velocity,
                   (double)holdings->tick);
}

struct holding *holdings_find(const struct holdings *holdings, uint64_t number)
{
    return table_find(&holdings->by_number, index_hash(number), &(size_t){0});
}

void holdings_use(const struct holdings *holdings, struct holding *item)
{
    item->use.hits += item->use.used_tick != holdings->tick;
    item->use.used_tick = holdings->tick;
}

static struct holding *add(struct holdings *holdings, uint64_t number, struct holding *parent)
{
    struct holding *item = malloc(sizeof(*item));
    if (!item || !array_reserve(holdings, holdings->count + 1) ||
        !table_insert(&holdings->by_number, index_hash(number), item)) {
        free(item);
        return NULL;
    }
    *item = (struct holding){number, parent,
                             .use = {.stored_tick = holdings->tick, .used_tick = holdings->tick}};
    holdings->items[holdings->count++] = item;
    if (parent) {
        parent->children++;
    }
    return item;
}

struct holding *holdings_admit(struct holdings *holdings, uint64_t number, struct holding *parent)
{
    struct holding *item = holdings_find(holdings, number);
    item = item ? item : add(holdings, number, parent);
    for (struct holding *above = item; above; above = above->parent) {
        holdings_use(holdings, above);
        above->pinned_tick = holdings->tick;
    }
    return item;
}

void holdings_resize(struct holdings *holdings, struct holding *item, struct box box, size_t bytes)
{
    holdings->bytes = holdings->bytes - item->use.bytes + bytes;
    item->use.bytes = bytes;
    item->use.box = box;
}

static void holding_free(struct holding *item)
{
    feature_list_free(&item->features);
    free(item->entries.items);
    free(item);
}

void holdings_sweep(struct holdings *holdings)
{
    size_t kept = 0;
    for (size_t i = 0; i < holdings->count; i++) {
        struct holding *item = holdings->items[i];
        if (item->evicted) {
            table_remove(&holdings->by_number, index_hash(item->number), item);
            holding_free(item);
        } else {
            holdings->items[kept++] = item;
        }
    }
    holdings->count = kept;
}

void holdings_free(struct holdings *holdings)
{
    for (size_t i = 0; i < holdings->count; i++) {
        holding_free(holdings->items[i]);
    }
    free(holdings->items);
    table_free(&holdings->by_number);
    *holdings = (struct holdings){holdings->capacity_bytes, holdings->policy, holdings->client,
                                  .tick = holdings->tick};
}
