/*
 * A segment may be newer than the update in hand, since reports travel more slowly than replies.
 * A point update can be replayed over it all the same: it carries the whole feature, and any later
 * change will follow. A range update cannot, so it patches only where versions show the order.
 */
#include "proxy/cache/coverage/patch.h"

#include "evr/base/array.h"
#include "proxy/cache/core/change.h"
#include "proxy/cache/coverage/layer.h"

enum verdict {
    UNCHANGED,
    PATCHED,
    UNCERTAIN,
};

static bool is_versioned(const struct segment *segment, const struct update *update)
{
    return segment->provenance.version > 0 && update->version > 0;
}

static bool add_made(struct feature_list *list, struct feature *made)
{
    return made && feature_list_add(list, made);
}

static enum verdict patch_point(const struct segment *segment, const struct update *update,
                                struct feature_list *patched)
{
    const struct entry *entry = &segment->entry;
    const struct scope *scope = segment->provenance.scope;
    size_t named = 0;
    for (size_t i = 0; i < entry->feature_count; i++) {
        named += change_names(update, entry->features[i]);
    }
    if (named > 1 ||
        (named == 0 && !is_versioned(segment, update) &&
         change_may_mean(update, segment->provenance.crs, entry->features, entry->feature_count))) {
        return UNCERTAIN;
    }
    bool enters = update->feature && box_intersects(feature_bounds(update->feature), entry->box) &&
                  filter_passes(scope->filter, update->feature);
    if (named == 0 && !enters) {
        return UNCHANGED;
    }
    for (size_t i = 0; i < entry->feature_count; i++) {
        if (!change_names(update, entry->features[i]) &&
            !feature_list_add(patched, feature_retain(entry->features[i]))) {
            return UNCERTAIN;
        }
    }
    return !enters || add_made(patched, feature_select(update->feature, scope->selection, NULL))
               ? PATCHED
               : UNCERTAIN;
}

static bool is_in_range(const struct update *update, const struct feature *feature)
{
    bool inside = false;
    for (size_t i = 0; i < update->area.count; i++) {
        inside = inside || feature_intersects(feature, update->area.parts[i]);
    }
    return inside && filter_passes(update->filter, feature);
}

static struct feature *with_changes(const struct feature *feature, const struct update *update,
                                    const char *selection)
{
    struct feature *whole = feature_with_properties(feature, text_trim(text_of(update->set)), NULL);
    struct feature *selected = whole ? feature_select(whole, selection, NULL) : NULL;
    feature_release(whole);
    return selected;
}

static enum verdict patch_range(const struct segment *segment, const struct update *update,
                                struct feature_list *patched)
{
    const struct scope *scope = segment->provenance.scope;
    if (!change_affects_selection(update, scope->selection)) {
        return UNCHANGED;
    }
    if (change_affects_filter(update, scope->filter) ||
        !filter_is_served_by(update->filter, scope->selection)) {
        return UNCERTAIN;
    }
    enum verdict verdict = UNCHANGED;
    for (size_t i = 0; i < segment->entry.feature_count; i++) {
        const struct feature *feature = segment->entry.features[i];
        bool changes = is_in_range(update, feature);
        if ((changes && !is_versioned(segment, update)) ||
            !add_made(patched, changes ? with_changes(feature, update, scope->selection)
                                       : feature_retain(feature))) {
            return UNCERTAIN;
        }
        verdict = changes ? PATCHED : verdict;
    }
    return verdict;
}

static enum verdict judge(const struct segment *segment, const struct update *update,
                          struct feature_list *patched)
{
    /* Only the backend knows what each caller may see of a changed feature. */
    if (update->kind == UPDATE_INVALIDATE || segment->provenance.scope->partition.length > 0 ||
        segment->entry.space->settings.restricted) {
        return UNCERTAIN;
    }
    if (is_versioned(segment, update) && segment->provenance.version >= update->version) {
        return UNCHANGED;
    }
    return update_is_point(update) ? patch_point(segment, update, patched)
                                   : patch_range(segment, update, patched);
}

void segment_apply(struct segment *segment, const struct update *update)
{
    struct cache_stats *stats = &segment->entry.space->cache->stats;
    struct feature_list patched = {0};
    struct entry_list parts = {0};
    struct damage damage = damage_of(update);
    enum verdict verdict = judge(segment, update, &patched);
    if (verdict == PATCHED) {
        struct provenance provenance = segment->provenance;
        provenance.version = is_versioned(segment, update) ? update->version : 0;
        provenance.fetch = 0;
        segments_make(&parts, &provenance, segment->entry.box, patched.items, patched.count);
        layer_replace(segment, &parts);
        stats->patches++;
    } else if (verdict == UNCERTAIN && segment_is_damaged(segment, &damage)) {
        segment_cut(segment, &damage, &parts);
        layer_replace(segment, &parts);
        stats->invalidations++;
    }
    feature_list_free(&patched);
}
