#include "proxy/cache/core/budget.h"

/*
 * Keeping entries in a policy's order would make every hit a writer. Instead the victim is the
 * worst of all entries while they are few, and of a random sample beyond that.
 */
#define EXACT_UP_TO 256
#define SAMPLE_SIZE 48
#define SWEEP_STEP 4096

static bool is_spent(const struct space *space, struct lifetime lifetime, double now)
{
    const struct space_settings *settings = &space->settings;
    return !lifetime_allows(
        lifetime, now, greater(settings->stale_while_revalidate_s, settings->stale_if_error_s));
}

bool budget_fits(const struct space *space, struct lifetime lifetime,
                 struct feature *const *features, size_t count, double now)
{
    const struct cache_settings *settings = &space->cache->settings;
    size_t bytes = 0;
    for (size_t i = 0; i < count; i++) {
        bytes += feature_bytes(features[i]);
    }
    /* What cannot fit would push out everything else, and then itself. */
    return bytes <= settings->max_bytes &&
           (settings->max_features == 0 || count <= settings->max_features) &&
           !is_spent(space, lifetime, now);
}

bool budget_places(struct space *space, uint64_t client, struct box box, struct lifetime lifetime,
                   double now)
{
    struct cache *cache = space->cache;
    struct policy_result result = {policy_reach(space->settings.crs, box), lifetime.expires - now};
    bool admitted = clients_admit(&cache->clients, &cache->settings.policy, client, result);
    cache->stats.declined += !admitted;
    return admitted;
}

static double score(struct cache *cache, const struct entry *entry, double now)
{
    if (is_spent(entry->space, entry->lifetime, now)) {
        return -INFINITY;
    }
    struct policy_client client;
    bool known = clients_find(&cache->clients, entry->client, &client) &&
                 client.crs == entry->space->settings.crs;
    struct policy_entry facts = {.box = entry->box,
                                 .bytes = entry->bytes,
                                 .hits = entry->hits,
                                 .stored_tick = entry->stored_tick,
                                 .used_tick = entry->used_tick,
                                 .client = known ? &client : NULL};
    return policy_score(&cache->settings.policy, &facts, cache->tick);
}

static struct entry *choose_victim(struct cache *cache, const struct entry *newcomer, double now)
{
    const struct entry_list *all = &cache->entries;
    bool exact = all->count <= EXACT_UP_TO;
    struct entry *victim = NULL;
    double lowest = INFINITY;
    bool victim_in_use = true;
    for (size_t i = 0; i < (exact ? all->count : SAMPLE_SIZE); i++) {
        struct entry *entry = all->items[exact ? i : random_below(&cache->random, all->count)];
        bool in_use = newcomer && entry->used_tick == newcomer->used_tick;
        if (entry == newcomer || (in_use && !victim_in_use)) {
            continue;
        }
        double value = score(cache, entry, now);
        if (!victim || in_use != victim_in_use || value < lowest ||
            (value == lowest && entry->used_tick < victim->used_tick)) {
            victim = entry;
            lowest = value;
            victim_in_use = in_use;
        }
    }
    return victim ? victim : all->items[0];
}

static bool is_over(const struct cache *cache)
{
    const struct cache_settings *settings = &cache->settings;
    return cache_bytes(cache) > settings->max_bytes ||
           (settings->max_entries > 0 && cache->entries.count > settings->max_entries) ||
           (settings->max_features > 0 && cache->pool.count > settings->max_features);
}

void budget_enforce(struct cache *cache, const struct entry *newcomer, double now)
{
    while (cache->entries.count > 0 && is_over(cache)) {
        struct entry *victim = choose_victim(cache, newcomer, now);
        bool spent = is_spent(victim->space, victim->lifetime, now);
        ++*(spent ? &cache->stats.expirations : &cache->stats.evictions);
        entry_drop(victim);
    }
}

void budget_sweep(struct cache *cache, double now)
{
    const struct entry_list *all = &cache->entries;
    if (cache->sweep_at >= all->count) {
        cache->sweep_at = 0;
    }
    /* Dropping is the dear part, so it counts by the features that it frees. */
    for (size_t work = 0; work < SWEEP_STEP && cache->sweep_at < all->count; work++) {
        struct entry *entry = all->items[cache->sweep_at];
        if (is_spent(entry->space, entry->lifetime, now)) {
            work += entry->feature_count / 4;
            cache->stats.expirations++;
            entry_drop(entry);
        } else {
            cache->sweep_at++;
        }
    }
}
