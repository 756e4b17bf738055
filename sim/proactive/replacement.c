/* holdings_trim. The numbered steps are those of GRD3 in Hu et al.; steps 2 to 5 serve every
 * policy. */
#include "sim/proactive/holdings.h"
#include "upstream/proactive/heap.h"

#include <stdlib.h>

struct trimming {
    struct holdings *holdings;
    bool has_pins;
    size_t room; /* for what is not pinned: the paper's M - M' */
};

static bool is_pinned(const struct trimming *trimming, const struct holding *item)
{
    return trimming->has_pins && item->pinned_tick == trimming->holdings->tick;
}

static bool is_candidate(const struct trimming *trimming, const struct holding *item)
{
    return item && !item->evicted && !is_pinned(trimming, item);
}

static double score(const struct holdings *holdings, const struct holding *item)
{
    struct policy_entry entry = item->use;
    entry.client = &holdings->client;
    return policy_score(&holdings->policy, &entry, holdings->tick);
}

static double benefit(const struct holdings *holdings, const struct holding *item)
{
    return score(holdings, item) * (double)item->use.bytes;
}

static void evict(struct holdings *holdings, struct holding *item)
{
    item->evicted = true;
    holdings->bytes -= item->use.bytes;
    if (item->parent) {
        item->parent->children--;
    }
}

static void restore(struct holdings *holdings, struct holding *item)
{
    item->evicted = false;
    holdings->bytes += item->use.bytes;
    if (item->parent) {
        item->parent->children++;
    }
}

static struct trimming trimming_of(struct holdings *holdings)
{
    struct trimming trimming = {holdings, .has_pins = true};
    size_t pinned = 0;
    for (size_t i = 0; i < holdings->count; i++) {
        pinned += is_pinned(&trimming, holdings->items[i]) ? holdings->items[i]->use.bytes : 0;
    }
    trimming.has_pins = pinned <= holdings->capacity_bytes;
    trimming.room = holdings->capacity_bytes - (trimming.has_pins ? pinned : 0);
    return trimming;
}

/* Step 1: what cannot stay in any case. A parent stands before its children, which go with it. */
static void evict_oversized(const struct trimming *trimming)
{
    struct holdings *holdings = trimming->holdings;
    for (size_t i = 0; i < holdings->count; i++) {
        struct holding *item = holdings->items[i];
        if (is_candidate(trimming, item) &&
            (item->use.bytes > trimming->room || (item->parent && item->parent->evicted))) {
            evict(holdings, item);
        }
    }
}

static bool offer(const struct trimming *trimming, struct ranked_heap *leaves,
                  const struct holding *item)
{
    if (!is_candidate(trimming, item) || item->children > 0) {
        return true;
    }
    return ranked_heap_push(leaves, (struct ranked){score(trimming->holdings, item),
                                                    item->use.used_tick, (size_t)item->number});
}

/* Steps 2 to 5: the lowest leaf goes, and its parent may become a leaf. False without memory. */
static bool evict_leaves(const struct trimming *trimming, struct holding **last)
{
    struct holdings *holdings = trimming->holdings;
    struct ranked_heap leaves = {0};
    bool ok = true;
    for (size_t i = 0; ok && i < holdings->count; i++) {
        ok = offer(trimming, &leaves, holdings->items[i]);
    }
    while (ok && holdings->bytes > holdings->capacity_bytes) {
        *last = holdings_find(holdings, ranked_heap_pop(&leaves).index);
        evict(holdings, *last);
        ok = offer(trimming, &leaves, (*last)->parent);
    }
    free(leaves.items);
    return ok;
}

/*
 * Step 6: the last victim comes back in place of all the rest if it is worth more. The paper
 * restores it alone, where nothing could reach it; here its ancestors stay too, and must fit.
 */
static void reconsider(const struct trimming *trimming, struct holding *last)
{
    struct holdings *holdings = trimming->holdings;
    size_t chain_bytes = last->use.bytes;
    double chain_benefit = benefit(holdings, last);
    for (struct holding *above = last->parent; is_candidate(trimming, above);
         above = above->parent) {
        chain_bytes += above->use.bytes;
        chain_benefit += benefit(holdings, above);
    }
    double kept_benefit = 0;
    for (size_t i = 0; i < holdings->count && kept_benefit < chain_benefit; i++) {
        const struct holding *item = holdings->items[i];
        kept_benefit += is_candidate(trimming, item) ? benefit(holdings, item) : 0;
    }
    if (chain_bytes > trimming->room || chain_benefit <= kept_benefit) {
        return;
    }
    for (size_t i = 0; i < holdings->count; i++) {
        if (is_candidate(trimming, holdings->items[i])) {
            evict(holdings, holdings->items[i]);
        }
    }
    for (struct holding *item = last; item && item->evicted; item = item->parent) {
        restore(holdings, item);
    }
}

bool holdings_trim(struct holdings *holdings)
{
    if (holdings->bytes <= holdings->capacity_bytes) {
        return true;
    }
    struct trimming trimming = trimming_of(holdings);
    bool is_grd3 = holdings->policy.replacement == REPLACEMENT_GRD3;
    if (is_grd3) {
        evict_oversized(&trimming);
    }
    struct holding *last = NULL;
    if (!evict_leaves(&trimming, &last)) {
        holdings_free(holdings);
        return false;
    }
    if (is_grd3 && last) {
        reconsider(&trimming, last);
    }
    holdings_sweep(holdings);
    return true;
}
