#include "sim/client/pages.h"

#include <stdlib.h>

bool page_cache_init(struct page_cache *cache, size_t capacity, enum replacement replacement)
{
    *cache = (struct page_cache){.policy = policy_settings_default(),
                                 .slots = calloc(capacity, sizeof(struct page_slot)),
                                 .capacity = capacity};
    cache->policy.replacement = replacement;
    return cache->slots != NULL;
}

const struct page *page_cache_read(struct page_cache *cache, size_t number)
{
    cache->tick++;
    for (size_t i = 0; i < cache->count; i++) {
        struct page_slot *slot = &cache->slots[i];
        if (slot->page.number == number) {
            slot->use.hits++;
            slot->use.used_tick = cache->tick;
            return &slot->page;
        }
    }
    return NULL;
}

static struct page_slot *choose_victim(const struct page_cache *cache)
{
    struct page_slot *victim = cache->slots;
    double lowest = INFINITY;
    for (size_t i = 0; i < cache->count; i++) {
        double score = policy_score(&cache->policy, &cache->slots[i].use, cache->tick);
        if (score < lowest) {
            lowest = score;
            victim = &cache->slots[i];
        }
    }
    return victim;
}

const struct page *page_cache_store(struct page_cache *cache, struct page page)
{
    struct page_slot *slot =
        cache->count < cache->capacity ? &cache->slots[cache->count++] : choose_victim(cache);
    *slot = (struct page_slot){
        page, {.box = page.bounds, .stored_tick = cache->tick, .used_tick = cache->tick}};
    return &slot->page;
}

void page_cache_free(struct page_cache *cache)
{
    free(cache->slots);
    *cache = (struct page_cache){0};
}
