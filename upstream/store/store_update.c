/* Changes to the store, each made wholly or not at all. */
#include "evr/base/array.h"
#include "upstream/store/id_index.h"
#include "upstream/store/store_internal.h"

#include <stdlib.h>

/* Enters a feature, with a reference of the store's own. False without memory. */
static bool add(struct store *store, struct feature *feature)
{
    if (!id_index_add(&store->ids, feature)) {
        return false;
    }
    if (feature->kind != FEATURE_UNPLACED &&
        !rtree_insert(&store->tree, feature_bounds(feature), feature)) {
        id_index_remove(&store->ids, feature);
        return false;
    }
    feature_retain(feature);
    return true;
}

static void drop(struct store *store, const struct feature *feature)
{
    if (feature->kind != FEATURE_UNPLACED) {
        rtree_remove(&store->tree, feature_bounds(feature), feature);
    }
    id_index_remove(&store->ids, feature);
    feature_release(feature);
}

/* Cut to the world, which a loaded outline may pass by a hair. No parts for an empty box. */
static struct area area_of_bounds(const struct store *store, struct box bounds)
{
    struct box inside = box_intersection(bounds, crs_world(store->crs));
    return box_is_empty(inside) ? (struct area){0} : (struct area){.parts = {inside}, .count = 1};
}

static bool check_put(const struct store *store, const struct update *update, struct error *error)
{
    const struct feature *feature = update->feature;
    if (feature_compare_ids(feature_id(feature), text_of(update->id)) != 0) {
        return error_set(error, ERROR_INVALID, "the feature's id is not %.80s", update->id);
    }
    if (!box_covers(crs_world(store->crs), feature_bounds(feature))) {
        return error_set(error, ERROR_INVALID,
                         "the feature's coordinates are out of range for a %s collection",
                         crs_name(store->crs));
    }
    return true;
}

static bool apply_point(struct store *store, struct update *update, struct error *error)
{
    struct feature *old = id_index_find(&store->ids, text_of(update->id));
    if (update->kind == UPDATE_DELETE && !old) {
        return error_set(error, ERROR_NOT_FOUND, "no feature has the id %.80s", update->id);
    }
    if (update->kind == UPDATE_PUT && !check_put(store, update, error)) {
        return false;
    }
    if (update->kind == UPDATE_PUT && !add(store, update->feature)) {
        return error_memory(error);
    }
    update->area = area_of_bounds(store, old ? feature_bounds(old) : BOX_EMPTY);
    if (old) {
        drop(store, old);
    }
    return true;
}

struct range {
    const struct area *area;
    struct feature_list features;
};

static bool collect_in_range(void *context, const struct feature *feature)
{
    struct range *range = context;
    for (size_t i = 0; i < range->area->count; i++) {
        if (feature_intersects(feature, range->area->parts[i])) {
            return feature_list_add(&range->features, feature_retain(feature));
        }
    }
    return true;
}

/* Enters a changed copy of a feature, and lists it in `copies`, which has room. */
static bool add_copy(struct store *store, const struct feature *feature, const char *set,
                     struct feature_list *copies, struct error *error)
{
    struct feature *copy = feature_with_properties(feature, text_of(set), error);
    if (!copy) {
        return false;
    }
    if (!add(store, copy)) {
        feature_release(copy);
        return error_memory(error);
    }
    copies->items[copies->count++] = copy;
    return true;
}

/* Holds all the features if any reaches out of the area, and is empty otherwise. */
static struct box find_overhang(const struct range *range)
{
    struct box all = BOX_EMPTY;
    bool reaches_out = false;
    for (size_t i = 0; i < range->features.count; i++) {
        struct box bounds = feature_bounds(range->features.items[i]);
        bool is_inside = false;
        for (size_t part = 0; part < range->area->count; part++) {
            is_inside |= box_covers(range->area->parts[part], bounds);
        }
        reaches_out |= !is_inside;
        all = box_union(all, bounds);
    }
    return reaches_out ? all : BOX_EMPTY;
}

/* All the copies go in before any original goes out, as going out cannot fail. */
static bool apply_range(struct store *store, struct update *update, size_t *changed,
                        struct error *error)
{
    struct range range = {.area = &update->area};
    struct feature_list copies = {0};
    bool applied = (store_search(store, range.area, update->filter, collect_in_range, &range) &&
                    array_reserve(&copies, range.features.count)) ||
                   error_memory(error);
    for (size_t i = 0; applied && i < range.features.count; i++) {
        applied = add_copy(store, range.features.items[i], update->set, &copies, error);
    }
    const struct feature_list *leaving = applied ? &range.features : &copies;
    for (size_t i = 0; i < leaving->count; i++) {
        drop(store, leaving->items[i]);
    }
    *changed = range.features.count;
    update->overhang = area_of_bounds(store, find_overhang(&range));
    feature_list_free(&range.features);
    feature_list_free(&copies);
    return applied;
}

bool store_apply(struct store *store, struct update *update, size_t *changed, struct error *error)
{
    *changed = 0;
    if (update->kind == UPDATE_INVALIDATE) {
        return error_set(error, ERROR_INVALID, "an invalidation is not a change to the data");
    }
    size_t count = 1;
    struct error cause = {0};
    pthread_rwlock_wrlock(&store->lock);
    bool applied = update->kind == UPDATE_RANGE ? apply_range(store, update, &count, &cause)
                                                : apply_point(store, update, &cause);
    if (applied) {
        update->version = ++store->version;
        *changed = count;
    }
    if (applied || update->kind == UPDATE_RANGE || cause.kind == ERROR_MEMORY) {
        store->tree_version++;
        free(store->ordered);
        store->ordered = NULL;
    }
    if (!applied && error) {
        *error = cause;
    }
    pthread_rwlock_unlock(&store->lock);
    return applied;
}
