#include "proxy/coherence/client/item.h"

#include "evr/base/json.h"
#include "evr/query/selection.h"
#include "proxy/coherence/places.h"

#include <stdlib.h>

void hpcd_item_free(struct hpcd_item *item)
{
    query_free(&item->query);
    feature_list_free(&item->features);
    region_release(item->region);
    free(item);
}

/* The region's edges depend on every feature in the ground, held or not. */
static void lose_region(struct hpcd_item *item)
{
    region_release(item->region);
    item->region = NULL;
}

static void remove_at(struct feature_list *features, size_t index)
{
    feature_release(features->items[index]);
    features->items[index] = features->items[--features->count];
}

/* The index of the feature with the id, or the count. */
static size_t find_id(const struct feature_list *features, struct text id)
{
    size_t index = 0;
    while (index < features->count &&
           feature_compare_ids(feature_id(features->items[index]), id) != 0) {
        index++;
    }
    return index;
}

static bool replace_at(struct feature_list *features, size_t index, struct feature *feature)
{
    if (feature) {
        feature_release(features->items[index]);
        features->items[index] = feature;
    }
    return feature != NULL;
}

static enum item_effect queue_places(struct hpcd_item *item, const struct update *update)
{
    lose_region(item);
    if (!item->is_segment) {
        return ITEM_LOST;
    }
    enum item_effect effect = ITEM_PATCHED;
    struct places places = places_of(update);
    for (size_t i = 0; i < places.count; i++) {
        struct box box = box_intersection(places.boxes[i], item->segment);
        if (box_is_empty(box)) {
            continue;
        }
        if (item->queued == ITEM_MAX_QUEUED) {
            box = box_union(box, item->queue[--item->queued]);
        }
        item->queue[item->queued++] = box;
        effect = ITEM_QUEUED;
    }
    return effect;
}

/* A feature has come into the ground, left it, or moved within it. */
static enum item_effect change_membership(struct hpcd_item *item, size_t held,
                                          const struct feature *entering)
{
    lose_region(item);
    if (!item->is_segment) {
        return ITEM_LOST;
    }
    if (held < item->features.count) {
        remove_at(&item->features, held);
    }
    bool belongs = entering && feature_intersects(entering, item->segment);
    return !belongs || feature_list_add(&item->features, feature_retain(entering)) ? ITEM_PATCHED
                                                                                   : ITEM_LOST;
}

/* Whether a point that the item does not hold was already where it is, and already counted. */
static bool stays_outside(const struct hpcd_item *item, const struct update *update)
{
    return !item->query.filter && update->feature->kind == FEATURE_POINT &&
           update->area.count == 1 &&
           box_equal(update->area.parts[0], feature_bounds(update->feature));
}

static enum item_effect apply_point(struct hpcd_item *item, const struct update *update)
{
    const struct feature *feature = update->kind == UPDATE_PUT ? update->feature : NULL;
    bool counts = feature && area_intersects(&item->ground, feature_bounds(feature)) &&
                  filter_passes(item->query.filter, feature);
    size_t held = find_id(&item->features, text_of(update->id));
    if (held == item->features.count) {
        /* With one outsider fewer, the answer holds wherever it held. */
        bool harmless = !counts || (item->region && stays_outside(item, update));
        return harmless ? ITEM_UNCHANGED : change_membership(item, held, feature);
    }
    if (!counts ||
        !text_equal(feature_geometry(item->features.items[held]), feature_geometry(feature))) {
        return change_membership(item, held, counts ? feature : NULL);
    }
    return replace_at(&item->features, held, feature_retain(feature)) ? ITEM_PATCHED : ITEM_LOST;
}

/* The names that a range update sets, as a selection; NULL if they cannot be told apart. */
static char *names_set(const struct update *update)
{
    char *names = strdup("");
    struct buffer plain = {0};
    struct text name;
    struct text value;
    struct json_cursor cursor = json_members(text_of(update->set));
    while (names && json_next_member(&cursor, &name, &value)) {
        plain.length = 0;
        json_read_string(name, &plain);
        const char *string = buffer_string(&plain);
        if (!string || plain.length == 0 || strcspn(string, ",") != plain.length ||
            !selection_add(&names, buffer_text(&plain))) {
            free(names);
            names = NULL;
        }
    }
    buffer_free(&plain);
    return names;
}

static bool reads_any(const struct filter *filter, const char *selection)
{
    struct text name;
    for (struct text rest = text_of(selection); selection_next(&rest, &name);) {
        if (filter_reads(filter, name)) {
            return true;
        }
    }
    return false;
}

static bool new_values_fail(const struct filter *filter, const struct update *update)
{
    struct feature *probe =
        feature_assemble((struct text){0}, (struct text){0}, text_of(update->set), NULL);
    bool fails = probe && !filter_passes(filter, probe);
    feature_release(probe);
    return fails;
}

/* Whether a range update can make a feature pass the filter that did not before. */
static bool may_admit(const struct filter *filter, const struct update *update)
{
    if (!filter || filter_implies(update->filter, filter)) {
        return false;
    }
    char *names = names_set(update);
    bool harmless = names && (!reads_any(filter, names) || (filter_is_served_by(filter, names) &&
                                                            new_values_fail(filter, update)));
    free(names);
    return !harmless;
}

static bool is_selected(const struct update *update, const struct feature *feature)
{
    for (size_t i = 0; i < update->area.count; i++) {
        if (feature_intersects(feature, update->area.parts[i])) {
            return filter_passes(update->filter, feature);
        }
    }
    return false;
}

static enum item_effect patch_held(struct hpcd_item *item, const struct update *update)
{
    enum item_effect effect = ITEM_UNCHANGED;
    struct feature_list *features = &item->features;
    for (size_t i = features->count; i-- > 0 && effect != ITEM_LOST;) {
        if (!is_selected(update, features->items[i])) {
            continue;
        }
        if (!replace_at(features, i,
                        feature_with_properties(features->items[i], text_of(update->set), NULL))) {
            return ITEM_LOST;
        }
        effect = filter_passes(item->query.filter, features->items[i])
                     ? ITEM_PATCHED
                     : change_membership(item, i, NULL);
    }
    return effect;
}

static enum item_effect apply_range(struct hpcd_item *item, const struct update *update)
{
    enum item_effect effect = patch_held(item, update);
    if (effect != ITEM_LOST && may_admit(item->query.filter, update)) {
        return queue_places(item, update);
    }
    return effect;
}

enum item_effect hpcd_item_apply(struct hpcd_item *item, const struct update *update,
                                 uint64_t sequence)
{
    if (item->query.properties) {
        return ITEM_LOST;
    }
    if (update->id) {
        return apply_point(item, update);
    }
    /* Replayed on features that are newer than it, a range update could choose the wrong ones. */
    bool certain = update->kind == UPDATE_RANGE && sequence > item->mixed_until;
    return certain ? apply_range(item, update) : queue_places(item, update);
}

bool hpcd_item_refill(struct hpcd_item *item, struct box box, const struct feature_list *features)
{
    for (size_t i = item->features.count; i-- > 0;) {
        if (feature_intersects(item->features.items[i], box)) {
            remove_at(&item->features, i);
        }
    }
    for (size_t i = 0; i < features->count; i++) {
        /* It may have moved here, by a report that is still to come. */
        struct text id = feature_id(features->items[i]);
        size_t held = id.bytes ? find_id(&item->features, id) : item->features.count;
        if (held < item->features.count) {
            remove_at(&item->features, held);
        }
        if (!feature_list_add(&item->features, feature_retain(features->items[i]))) {
            return false;
        }
    }
    for (size_t i = item->queued; i-- > 0;) {
        if (box_covers(box, item->queue[i])) {
            item->queue[i] = item->queue[--item->queued];
        }
    }
    return true;
}
