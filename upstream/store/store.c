#include "evr/base/array.h"
#include "evr/region/exact.h"
#include "upstream/store/id_index.h"
#include "upstream/store/store_internal.h"

#include <stdlib.h>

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

struct store *store_new_with_fanout(enum crs crs, struct feature_list *features, uint16_t fanout,
                                    struct error *error)
{
    struct store *store = malloc(sizeof(*store));
    if (store) {
        *store = (struct store){.crs = crs, .tree.fanout = fanout, .version = 1, .tree_version = 1};
        pthread_mutex_init(&store->ordering, NULL);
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

struct store *store_new(enum crs crs, struct feature_list *features, struct error *error)
{
    return store_new_with_fanout(crs, features, RTREE_DEFAULT_FANOUT, error);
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
    free(store->ordered);
    pthread_mutex_destroy(&store->ordering);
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

struct store_view store_read_begin(struct store *store)
{
    pthread_rwlock_rdlock(&store->lock);
    return (struct store_view){&store->tree, store->crs, store->tree_version};
}

void store_read_end(struct store *store)
{
    pthread_rwlock_unlock(&store->lock);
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

bool store_search(const struct store *store, const struct area *area, const struct filter *filter,
                  feature_visitor *visit, void *context)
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
        store_search(store, &answer->footprint, answer->query->filter, offer_passing, answer);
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
    return store_search(source->store, &area, source->filter, visit, visit_context);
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
