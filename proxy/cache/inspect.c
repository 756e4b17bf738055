/* A copy of what a space holds, taken under the lock and shown without it. */
#include "evr/base/array.h"
#include "proxy/cache/coverage/segment.h"
#include "proxy/cache/history/template.h"

#include <stdlib.h>

struct exhibit {
    struct cache_view view;
    struct entry *entry;
    struct estimate *estimate;
    char *description;
};

struct inspection {
    struct exhibit *items;
    size_t count;
    size_t capacity;
    const struct area *area;
    const char *matching;
    size_t limit;
    size_t total;
    double now;
};

static struct exhibit describe(struct entry *entry)
{
    struct exhibit exhibit = {.entry = entry,
                              .view = {.evidence = entry->evidence,
                                       .bounds = entry->box,
                                       .features = entry->features,
                                       .feature_count = entry->feature_count,
                                       .bytes = entry->bytes,
                                       .hits = entry->hits,
                                       .expires = entry->lifetime.expires}};
    if (entry->evidence == EVIDENCE_COVERAGE) {
        const struct scope *scope = segment_of(entry)->provenance.scope;
        exhibit.view.description = filter_text(scope->filter);
        exhibit.view.properties = scope->selection;
        exhibit.view.partitioned = scope->partition.length > 0;
    } else {
        const struct cached_answer *answer = cached_answer_of(entry);
        exhibit.view.description = text_of(answer->owner->description);
        exhibit.view.partitioned = answer->owner->partitioned;
        exhibit.view.region = answer->region;
        exhibit.estimate = answer->estimate;
    }
    return exhibit;
}

static bool collect(void *context, const struct rtree_entry *found)
{
    struct inspection *inspection = context;
    struct entry *entry = found->item;
    /* A ground that crosses the antimeridian is in the tree twice. */
    if (!box_equal(found->box, entry->ground.parts[0]) ||
        entry->lifetime.expires <= inspection->now ||
        !area_intersects(inspection->area, entry->box)) {
        return true;
    }
    struct exhibit exhibit = describe(entry);
    struct text text = exhibit.view.description;
    const char *matching = inspection->matching;
    if ((matching && !memmem(text.bytes, text.length, matching, strlen(matching))) ||
        ++inspection->total > inspection->limit) {
        return true;
    }
    exhibit.view.description.bytes = exhibit.description = text_copy(text);
    if (!exhibit.description || !array_push(inspection, exhibit)) {
        free(exhibit.description);
        return false;
    }
    entry_retain(entry);
    if (exhibit.estimate) {
        estimate_retain(exhibit.estimate);
    }
    return true;
}

static bool show(const struct exhibit *exhibit, cache_visitor *visit, void *context)
{
    struct cache_view view = exhibit->view;
    struct region *drawn = exhibit->estimate ? estimate_region(exhibit->estimate, false) : NULL;
    if (exhibit->estimate) {
        view.region = drawn;
        view.witnesses = estimate_witness_count(exhibit->estimate);
    }
    for (size_t i = 0; i < view.feature_count; i++) {
        view.bytes += feature_bytes(view.features[i]);
    }
    bool goes_on = visit(context, &view);
    region_release(drawn);
    return goes_on;
}

bool space_inspect(struct space *space, const struct area *area, const char *matching, size_t limit,
                   double now, cache_visitor *visit, void *context, size_t *total)
{
    struct inspection inspection = {.area = area, .matching = matching, .limit = limit, .now = now};
    struct box bounds = area->count > 0 ? area->parts[0] : BOX_EMPTY;
    /* Near the antimeridian, the part of a ground that counts may be on the other side. */
    if (space->settings.crs == CRS_LONLAT && area->count > 0) {
        bounds.min_x = area->count > 1 ? -180 : bounds.min_x;
        bounds.max_x = 180;
    }
    struct reader *reader = cache_read_lock(space->cache, space->cache->reader_count - 1);
    bool collected = rtree_search(&space->grounds, bounds, collect, &inspection);
    cache_read_unlock(reader);
    bool goes_on = collected;
    for (size_t i = 0; i < inspection.count; i++) {
        goes_on = goes_on && show(&inspection.items[i], visit, context);
        entry_release(inspection.items[i].entry);
        estimate_release(inspection.items[i].estimate);
        free(inspection.items[i].description);
    }
    free(inspection.items);
    *total = inspection.total;
    return collected;
}
