#include "proxy/coherence/client/hpcd.h"

#include "evr/base/array.h"
#include "proxy/coherence/client/item.h"
#include "proxy/coherence/places.h"

#include <stdlib.h>

static struct hpcd_item *take_at(struct hpcd *cache, size_t index)
{
    struct hpcd_item *item = cache->items[index];
    cache->count--;
    memmove(&cache->items[index], &cache->items[index + 1], (cache->count - index) * sizeof(item));
    return item;
}

static void drop_at(struct hpcd *cache, size_t index)
{
    hpcd_item_free(take_at(cache, index));
}

static void drop_expired(struct hpcd *cache, double now)
{
    for (size_t i = cache->count; i-- > 0;) {
        if (cache->items[i]->expires <= now) {
            drop_at(cache, i);
        }
    }
}

void hpcd_free(struct hpcd *cache)
{
    drop_expired(cache, INFINITY);
    free(cache->items);
    cache->items = NULL;
    cache->capacity = 0;
}

static bool fill_item(struct hpcd_item *item, const struct answer *answer,
                      const struct region *region)
{
    const struct query *query = answer->query;
    struct box positions = box_at(query->position);
    item->ground =
        answer_ground(answer, region ? box_union(positions, region_bounds(region)) : positions);
    item->region = region ? region_retain(region) : NULL;
    item->is_segment = (query->kind == QUERY_WINDOW || query->kind == QUERY_BOX) &&
                       query->limit == QUERY_NO_LIMIT && !query->properties &&
                       answer->footprint.count == 1;
    item->segment = answer->footprint.parts[0];
    bool filled = (item->region || item->is_segment) && query_copy(&item->query, query);
    for (size_t i = 0; filled && i < answer->count; i++) {
        filled = feature_list_add(&item->features, feature_retain(answer->items[i].feature));
    }
    return filled;
}

bool hpcd_store(struct hpcd *cache, const struct answer *answer, const struct region *region,
                struct admission admission, double expires, double now)
{
    if (admission.code == ADMISSION_DISCARDED || admission.sequence < cache->last_change ||
        cache->max_items == 0) {
        return false;
    }
    struct hpcd_item *item = calloc(1, sizeof(*item));
    if (!item) {
        return false;
    }
    item->id = ++cache->stats.stored;
    item->expires = expires;
    item->sequence = admission.sequence;
    if (!fill_item(item, answer, region) || !array_reserve(cache, cache->count + 1)) {
        hpcd_item_free(item);
        return false;
    }
    drop_expired(cache, now);
    if (cache->count >= cache->max_items) {
        drop_at(cache, 0);
    }
    cache->items[cache->count++] = item;
    cache->heard = cache->heard == 0 ? admission.sequence : cache->heard;
    return true;
}

static bool same_template(const struct query *a, const struct query *b)
{
    char storage[2][128];
    struct buffer keys[2] = {buffer_on(storage[0], sizeof(storage[0])),
                             buffer_on(storage[1], sizeof(storage[1]))};
    query_write_template(&keys[0], a);
    query_write_template(&keys[1], b);
    bool same = !keys[0].failed && !keys[1].failed &&
                text_equal(buffer_text(&keys[0]), buffer_text(&keys[1]));
    buffer_free(&keys[0]);
    buffer_free(&keys[1]);
    return same;
}

static bool evaluate(const struct hpcd_item *item, const struct query *query, bool in_region,
                     struct answer *answer)
{
    answer_begin(answer, query);
    for (size_t i = 0; i < item->features.count; i++) {
        (in_region ? answer_offer_passing : answer_offer)(answer, item->features.items[i]);
    }
    if (answer_finish(answer, SIZE_MAX, NULL)) {
        return true;
    }
    answer_free(answer);
    return false;
}

static struct query refill_query(const struct hpcd_item *item)
{
    struct query refill = query_of(QUERY_BOX, item->query.crs);
    struct box box = BOX_EMPTY;
    for (size_t i = 0; i < item->queued; i++) {
        box = box_union(box, item->queue[i]);
    }
    refill.box = area_of_box(box);
    refill.filter = item->query.filter;
    return refill;
}

static bool segment_covers(const struct hpcd_item *item, const struct query *query,
                           const struct area *footprint)
{
    return item->is_segment && footprint->count == 1 &&
           box_covers(item->segment, footprint->parts[0]) &&
           filter_implies(query->filter, item->query.filter);
}

static bool is_doubtful(const struct hpcd_item *item, const struct area *footprint)
{
    for (size_t i = 0; i < item->queued; i++) {
        if (area_intersects(footprint, item->queue[i])) {
            return true;
        }
    }
    return false;
}

struct hpcd_result hpcd_lookup(struct hpcd *cache, const struct query *query, double now)
{
    drop_expired(cache, now);
    struct area footprint = query_footprint(query);
    struct hpcd_result result = {.outcome = HPCD_MISS};
    for (size_t i = cache->count; i-- > 0;) {
        struct hpcd_item *item = cache->items[i];
        bool in_region = item->region && region_contains(item->region, query->position) &&
                         same_template(&item->query, query);
        if (!in_region && !segment_covers(item, query, &footprint)) {
            continue;
        }
        if (is_doubtful(item, &footprint)) {
            result = (struct hpcd_result){
                .outcome = HPCD_QUEUED, .refill = refill_query(item), .item = item->id};
        } else if (evaluate(item, query, in_region, &result.answer)) {
            take_at(cache, i);
            cache->items[cache->count++] = item;
            result.outcome = HPCD_HIT;
            break;
        }
    }
    return result;
}

bool hpcd_refill(struct hpcd *cache, uint64_t item, struct box box,
                 const struct feature_list *features, uint64_t sequence)
{
    for (size_t i = 0; i < cache->count; i++) {
        if (cache->items[i]->id != item) {
            continue;
        }
        if (sequence >= cache->last_change && hpcd_item_refill(cache->items[i], box, features)) {
            cache->items[i]->mixed_until = sequence;
            return true;
        }
        drop_at(cache, i);
        cache->stats.dropped++;
        break;
    }
    return false;
}

static void hear_report(struct hpcd *cache, const struct batch_report *report)
{
    struct places places = places_of(&report->update);
    for (size_t i = cache->count; i-- > 0;) {
        struct hpcd_item *item = cache->items[i];
        if (report->sequence <= item->sequence || !places_touch(&places, &item->ground)) {
            continue;
        }
        enum item_effect effect = cache->drops_only
                                      ? ITEM_LOST
                                      : hpcd_item_apply(item, &report->update, report->sequence);
        item->updates += effect != ITEM_UNCHANGED;
        cache->stats.patched += effect == ITEM_PATCHED;
        cache->stats.queued += effect == ITEM_QUEUED;
        if (effect == ITEM_LOST) {
            drop_at(cache, i);
            cache->stats.dropped++;
        }
    }
    cache->last_change = report->sequence;
}

void hpcd_hear(struct hpcd *cache, const struct batch *batch)
{
    if (!batch_continues(batch, cache->heard) || batch->suspended) {
        cache->stats.resets += cache->heard != 0;
        cache->stats.dropped += cache->count;
        drop_expired(cache, INFINITY);
        cache->heard = cache->last_change = batch->sequence;
        return;
    }
    for (size_t i = 0; i < batch->count; i++) {
        if (batch->items[i].sequence > cache->heard && !batch->items[i].is_forecast) {
            hear_report(cache, &batch->items[i]);
        }
    }
    cache->heard = batch->sequence > cache->heard ? batch->sequence : cache->heard;
}
