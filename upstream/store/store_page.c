/* Paging through a whole collection. */
#include "upstream/store/store_internal.h"

#include <stdlib.h>

static int compare_features(const void *a, const void *b)
{
    return feature_compare(*(struct feature *const *)a, *(struct feature *const *)b);
}

static struct feature **sort_features(const struct table *ids)
{
    struct feature **ordered = malloc((ids->count + 1) * sizeof(*ordered));
    if (!ordered) {
        return NULL;
    }
    size_t count = 0;
    for (size_t i = 0; i < ids->capacity; i++) {
        if (ids->slots[i].item) {
            ordered[count++] = ids->slots[i].item;
        }
    }
    qsort(ordered, count, sizeof(*ordered), compare_features);
    return ordered;
}

/* NULL without memory. */
static struct feature *const *ordered_features(struct store *store)
{
    pthread_mutex_lock(&store->ordering);
    if (!store->ordered) {
        store->ordered = sort_features(&store->ids);
    }
    struct feature *const *ordered = store->ordered;
    pthread_mutex_unlock(&store->ordering);
    return ordered;
}

static bool fill_page(struct feature *const *ordered, size_t count, const struct filter *filter,
                      size_t offset, size_t limit, struct fetch_reply *reply)
{
    /* Without a filter, only the page itself needs to be walked. */
    size_t passed = filter ? 0 : offset;
    for (size_t i = passed; i < count && (filter || reply->features.count < limit); i++) {
        if (filter_passes(filter, ordered[i]) && passed++ >= offset &&
            reply->features.count < limit &&
            !feature_list_add(&reply->features, feature_retain(ordered[i]))) {
            return false;
        }
    }
    reply->matched = filter ? passed : count;
    reply->cut = offset < reply->matched && reply->matched - offset > limit;
    return true;
}

bool store_page(struct store *store, const struct filter *filter, size_t offset, size_t limit,
                struct fetch_reply *reply, struct error *error)
{
    pthread_rwlock_rdlock(&store->lock);
    struct feature *const *ordered = ordered_features(store);
    bool filled = ordered && fill_page(ordered, store->ids.count, filter, offset, limit, reply);
    reply->version = store->version;
    pthread_rwlock_unlock(&store->lock);
    return filled || error_memory(error);
}
