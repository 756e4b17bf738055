#include "proxy/cache/core/change.h"
#include "proxy/cache/history/history.h"

/* Stores a copy in which one result has its new properties. */
static bool store_patched(const struct cached_answer *answer, size_t index,
                          const struct feature *feature)
{
    const struct entry *entry = &answer->entry;
    const struct query_template *owner = answer->owner;
    struct cached_answer *copy = cached_answer_new(entry->features, entry->feature_count, TEXT(""));
    if (!copy) {
        return false;
    }
    feature_release(copy->entry.features[index]);
    copy->entry.features[index] = feature_retain(feature);
    copy->entry.lifetime = entry->lifetime;
    copy->entry.ground = entry->ground;
    copy->region = answer->region ? region_retain(answer->region) : NULL;
    copy->estimate = answer->estimate ? estimate_retain(answer->estimate) : NULL;
    copy->is_hull = answer->is_hull;
    entry_inherit_use(&copy->entry, entry);
    struct template_name name = {.key = owner->key, .query = &owner->query};
    bool stored = template_digest(entry->space, &name, copy->entry.features, entry->feature_count,
                                  TEXT(""), &copy->digest) &&
                  cached_answer_store(entry->space, &name, copy);
    entry_release(&copy->entry);
    return stored;
}

/* Whether the answer still holds everywhere in its region. It may store a successor if not. */
static bool survives_point_update(const struct cached_answer *answer, const struct update *update,
                                  bool *patched)
{
    const struct entry *entry = &answer->entry;
    const struct query *query = &answer->owner->query;
    const struct feature *now = update->feature;
    bool passes = now && filter_passes(query->filter, now);
    size_t named = 0;
    size_t index = 0;
    for (size_t i = 0; i < entry->feature_count; i++) {
        if (change_names(update, entry->features[i])) {
            named++;
            index = i;
        }
    }
    if (named == 0) {
        /* Taking away what was in no answer changes none. */
        return !(passes && area_intersects(&entry->ground, feature_bounds(now))) &&
               !change_may_mean(update, query->crs, entry->features, entry->feature_count);
    }
    *patched = named == 1 && passes &&
               text_equal(feature_geometry(now), feature_geometry(entry->features[index])) &&
               store_patched(answer, index, now);
    return false;
}

static bool survives_range_update(const struct cached_answer *answer, const struct update *update)
{
    const struct query *query = &answer->owner->query;
    bool shows_it = false;
    for (size_t i = 0; i < answer->entry.feature_count && !shows_it; i++) {
        shows_it = area_intersects(&update->area, feature_bounds(answer->entry.features[i]));
    }
    return !change_affects_filter(update, query->filter) &&
           !(shows_it && change_affects_selection(update, query->properties));
}

void history_apply(struct cached_answer *answer, const struct update *update)
{
    struct cache_stats *stats = &answer->entry.space->cache->stats;
    bool understood = !answer->owner->opaque && !answer->owner->partitioned &&
                      !answer->entry.space->settings.restricted &&
                      update->kind != UPDATE_INVALIDATE;
    bool patched = false;
    if (understood && (update_is_point(update) ? survives_point_update(answer, update, &patched)
                                               : survives_range_update(answer, update))) {
        return;
    }
    ++*(patched ? &stats->patches : &stats->invalidations);
    entry_drop(&answer->entry);
}
