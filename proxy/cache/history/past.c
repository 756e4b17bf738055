#include "proxy/cache/history/past.h"

#include "evr/base/array.h"

#include <stdlib.h>

#define BUDGET_DIVISOR 8

void past_record(struct past *past, struct past_query query, size_t size, size_t budget)
{
    size_t affordable = budget / BUDGET_DIVISOR / sizeof query;
    size = size < affordable ? size : affordable;
    if (!past->items && size > 0) {
        past->items = malloc(size * sizeof query);
        past->capacity = past->items ? size : 0;
    }
    if (!past->items) {
        return;
    }
    if (past->count < past->capacity) {
        past->items[past->count++] = query;
    } else if (past->count > 0) {
        past->items[past->oldest] = query;
        past->oldest = (past->oldest + 1) % past->count;
    }
}

const struct past_query *past_at(const struct past *past, size_t age)
{
    return &past->items[(past->oldest + past->count - 1 - age) % past->count];
}

void past_forget_damaged(struct past *past, const struct damage *damage)
{
    for (size_t i = 0; i < past->count; i++) {
        if (damage_touches(damage, &past->items[i].ground)) {
            past->items[i].expires = -INFINITY;
        }
    }
}

void past_forget_template(struct past *past, uint64_t template_hash)
{
    for (size_t i = 0; i < past->count; i++) {
        if (past->items[i].template_hash == template_hash) {
            past->items[i].expires = -INFINITY;
        }
    }
}

size_t past_bytes(const struct past *past)
{
    return allocation_bytes(past->capacity * sizeof *past->items);
}

void past_free(struct past *past)
{
    free(past->items);
    *past = (struct past){0};
}
