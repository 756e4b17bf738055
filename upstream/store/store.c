#include "upstream/store/store.h"

#include "evr/base/array.h"
#include "evr/geo/rtree.h"
#include "evr/region/exact.h"
#include "upstream/store/id_index.h"

#include <pthread.h>
#include <stdlib.h>

struct store {
    pthread_rwlock_t lock;
    enum crs crs;
    struct table ids;  /* every feature, with one reference each */
    struct rtree tree; /* those that have a place */
    uint64_t version;
};

/* By default a steady stream of readers would keep a writer out for ever. */
static void init_lock(pthread_rwlock_t *lock)
{
    pthread_rwlockattr_t attributes;
    pthread_rwlockattr_init(&attributes);
    pthread_rwlockattr_setkind_np(&attributes, PTHREAD_RWLOCK_PREFER_WRITER_NONRECURSIVE_NP);
    pthread_rwlock_init(lock, &attributes);
    pthread_rwlockattr_destroy(&attributes);
}

static bool load(struct store *store, const struct feature_list *features)
{
    struct rtree_entry *entries = malloc((features->count + 1) * sizeof(*entries));
    size_t placed = 0;
    bool loaded = entries != NULL;
    for (size_t i = 0; loaded && i < features->count; i++) {
        struct feature *feature = features->items[i];
        loaded = id_index_add(&store->ids, feature);
        if (loaded) {
            feature_retain(feature);
        }
        if (feature->kind != FEATURE_UNPLACED) {
            entries[placed++] = (struct rtree_entry){feature_bounds(feature), feature};
        }
    }
    loaded = loaded && rtree_load(&store->tree, entries, placed);
    free(entries);
    return loaded;
}

struct store *store_new(enum crs crs, struct feature_list *features, struct error *error)
{
    struct store *store = malloc(sizeof(*store));
    if (store) {
        *store = (struct store){.crs = crs, .version = 1};
        init_lock(&store->lock);
    }
    if (!store || !load(store, features)) {
        error_memory(error);
        store_free(store);
        store = NULL;
    }
    feature_list_free(features);
    return store;
}

void store_free(struct store *store)
{
    if (!store) {
        return;
    }
    for (size_t i = 0; i < store->ids.capacity; i++) {
        feature_release(store->ids.slots[i].item);
    }
    table_free(&store->ids);
    rtree_free(&store->tree);
    pthread_rwlock_destroy(&store->lock);
    free(store);
}

size_t store_count(struct store *store)
{
    pthread_rwlock_rdlock(&store->lock);
    size_t count = store->ids.count;
    pthread_rwlock_unlock(&store->lock);
    return count;
}

struct box store_bounds(struct store *store)
{
    pthread_rwlock_rdlock(&store->lock);
    struct box bounds = rtree_bounds(&store->tree);
    pthread_rwlock_unlock(&store->lock);
    return bounds;
}

struct feature *store_find(struct store *store, struct text id)
{
    pthread_rwlock_rdlock(&store->lock);
    struct feature *feature = id_index_find(&store->ids, id);
    if (feature) {
        feature_retain(feature);
    }
    pthread_rwlock_unlock(&store->lock);
    return feature;
}

struct search {
    const struct filter *filter;
    struct box done; /* what an earlier part of the area has visited */
    feature_visitor *visit;
    void *context;
};

static bool visit_entry(void *context, const struct rtree_entry *entry)
{
    const struct search *search = context;
    return box_intersects(entry->box, search->done) ||
           !filter_passes(search->filter, entry->item) ||
           search->visit(search->context, entry->item);
}

/* Visits, once each, the features that pass the filter and whose bounds meet the area. */
static bool search_area(const struct store *store, const struct area *area,
                        const struct filter *filter, feature_visitor *visit, void *context)
{
    struct search search = {filter, BOX_EMPTY, visit, context};
    for (size_t i = 0; i < area->count; i++) {
        if (!rtree_search(&store->tree, area->parts[i], visit_entry, &search)) {
            return false;
        }
        search.done = area->parts[i];
    }
    return true;
}

static bool offer_passing(void *answer, const struct feature *feature)
{
    return answer_offer_passing(answer, feature);
}

static bool offer_entry(void *answer, const struct rtree_entry *entry)
{
    return answer_offer(answer, entry->item);
}

static void gather(const struct store *store, struct answer *answer)
{
    if (answer->query->kind == QUERY_NEAREST) {
        rtree_search_near(&store->tree, &answer->ruler, &answer->reach, offer_entry, answer);
    } else {
        search_area(store, &answer->footprint, answer->query->filter, offer_passing, answer);
    }
}

struct region_source {
    const struct store *store;
    const struct filter *filter;
};

static bool search_for_region(void *context, struct box box, feature_visitor *visit,
                              void *visit_context)
{
    const struct region_source *source = context;
    struct area area = {.parts = {box}, .count = 1};
    return search_area(source->store, &area, source->filter, visit, visit_context);
}

static bool fill_reply(const struct store *store, const struct answer *answer, bool with_region,
                       struct fetch_reply *reply, struct error *error)
{
    const struct query *query = answer->query;
    if (!array_reserve(&reply->features, answer->count)) {
        return error_memory(error);
    }
    for (size_t i = 0; i < answer->count; i++) {
        reply->features.items[reply->features.count++] = feature_retain(answer->items[i].feature);
    }
    reply->matched = query->kind == QUERY_NEAREST ? answer->count : answer->matched;
    reply->cut = query->kind == QUERY_BOX && answer->matched > answer->count;
    reply->version = store->version;
    if (with_region) {
        struct region_source context = {store, query->filter};
        struct feature_source source = {.search = search_for_region, .context = &context};
        reply->region = exact_region(answer, &source);
    }
    return true;
}

bool store_answer(struct store *store, const struct query *query, bool with_region,
                  size_t max_items, struct fetch_reply *reply, struct error *error)
{
    struct query asked = *query;
    if (asked.kind == QUERY_PAIRS) {
        asked.kind = QUERY_WINDOW;
        asked.limit = QUERY_NO_LIMIT;
    }
    struct answer answer;
    answer_begin(&answer, &asked);
    pthread_rwlock_rdlock(&store->lock);
    gather(store, &answer);
    bool answered = answer_finish(&answer, max_items, error) &&
                    fill_reply(store, &answer, with_region, reply, error);
    pthread_rwlock_unlock(&store->lock);
    answer_free(&answer);
    return answered;
}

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
    update->area = (struct area){0};
    if (old && old->kind != FEATURE_UNPLACED) {
        update->area = (struct area){.parts = {feature_bounds(old)}, .count = 1};
    }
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

/* All the copies go in before any original goes out, as going out cannot fail. */
static bool apply_range(struct store *store, const struct update *update, size_t *changed,
                        struct error *error)
{
    struct range range = {.area = &update->area};
    struct feature_list copies = {0};
    bool applied = (search_area(store, range.area, update->filter, collect_in_range, &range) &&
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
    pthread_rwlock_wrlock(&store->lock);
    bool applied = update->kind == UPDATE_RANGE ? apply_range(store, update, &count, error)
                                                : apply_point(store, update, error);
    if (applied) {
        update->version = ++store->version;
        *changed = count;
    }
    pthread_rwlock_unlock(&store->lock);
    return applied;
}
