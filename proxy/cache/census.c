#include "proxy/cache/census.h"

#include "proxy/cache/coverage/segment.h"
#include "proxy/cache/history/template.h"

struct census {
    const struct area *area;
    double now;
    census_visitor *visit;
    void *context;
};

static struct text description_of(struct entry *entry)
{
    return entry->evidence == EVIDENCE_COVERAGE
               ? filter_text(segment_of(entry)->provenance.scope->filter)
               : text_of(cached_answer_of(entry)->owner->description);
}

static bool count(void *context, const struct rtree_entry *found)
{
    const struct census *census = context;
    struct entry *entry = found->item;
    bool is_first_part = box_equal(found->box, entry->ground.parts[0]);
    if (is_first_part && entry->lifetime.expires > census->now &&
        area_intersects(census->area, entry->box)) {
        census->visit(census->context,
                      &(struct census_entry){entry->evidence, description_of(entry), entry->box,
                                             entry->feature_count});
    }
    return true;
}

void space_census(struct space *space, const struct area *area, double now, census_visitor *visit,
                  void *context)
{
    if (area->count == 0) {
        return;
    }
    struct box searched = box_union(area->parts[0], area->parts[area->count - 1]);
    /* The first part of a ground that crosses the antimeridian ends at 180 degrees east. */
    if (space->settings.crs == CRS_LONLAT) {
        searched.max_x = 180;
    }
    struct reader *reader = cache_read_lock(space->cache, space->cache->reader_count - 1);
    rtree_search(&space->grounds, searched, count, &(struct census){area, now, visit, context});
    cache_read_unlock(reader);
}
