/* A client's cache of a database's pages, which knows nothing of what they hold. */
#pragma once

#include "evr/query/feature.h"
#include "proxy/cache/policy/policy.h"

/* It borrows the features. An index page has none. */
struct page {
    size_t number;
    struct feature *const *features;
    size_t count;
    struct box bounds;
};

struct page_slot {
    struct page page;
    struct policy_entry use;
};

struct page_cache {
    struct policy_settings policy;
    struct page_slot *slots;
    size_t count;
    size_t capacity;
    uint64_t tick; /* counts the reads */
};

/* `capacity` is positive. False without memory. */
bool page_cache_init(struct page_cache *cache, size_t capacity, enum replacement replacement);

/* The page, valid until the next store; or NULL. */
const struct page *page_cache_read(struct page_cache *cache, size_t number);

/* Keeps a page that has just been missed, in place of the policy's victim, and returns it. */
const struct page *page_cache_store(struct page_cache *cache, struct page page);

void page_cache_free(struct page_cache *cache);
