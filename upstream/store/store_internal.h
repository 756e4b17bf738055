/* What the store's source files share. */
#pragma once

#include "evr/base/table.h"
#include "upstream/store/store.h"

#include <pthread.h>

struct store {
    pthread_rwlock_t lock;
    enum crs crs;
    struct table ids;  /* every feature, with one reference each */
    struct rtree tree; /* those that have a place */
    uint64_t version;
    uint64_t tree_version;

    /* Every feature by id, or NULL: the first reader to page after a change sorts them. */
    struct feature **ordered;
    pthread_mutex_t ordering; /* among readers */
};

/* Under the lock: visits once each feature that passes the filter and whose bounds meet the area.
 */
bool store_search(const struct store *store, const struct area *area, const struct filter *filter,
                  feature_visitor *visit, void *context);
