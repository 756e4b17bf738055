/* The origin's database: one collection in memory, in an R*-tree. Any thread may call. */
#pragma once

#include "evr/geo/rtree.h"
#include "evr/query/update.h"
#include "upstream/fetch.h"

struct store;

/* Takes over the list's features and empties it, also when it fails. */
struct store *store_new(enum crs crs, struct feature_list *features, struct error *error);
/* The same, with this many entries to a node of its tree. */
struct store *store_new_with_fanout(enum crs crs, struct feature_list *features, uint16_t fanout,
                                    struct error *error);
void store_free(struct store *store);

size_t store_count(struct store *store);
struct box store_bounds(struct store *store);

/*
 * Fills an empty reply with the finished answer to any query: the features, whole and in order,
 * `matched`, `version`, `cut` if a box query's limit left some out, and the exact region if
 * `with_region`. For pairs it gives the features of the window. More than `max_items` is
 * ERROR_TOO_LARGE.
 */
bool store_answer(struct store *store, const struct query *query, bool with_region,
                  size_t max_items, struct fetch_reply *reply, struct error *error);

/*
 * Fills an empty reply with a page of all the features that pass the filter, unplaced ones too, in
 * the order of their ids; with `matched`, `version`, and `cut` if more follow.
 */
bool store_page(struct store *store, const struct filter *filter, size_t offset, size_t limit,
                struct fetch_reply *reply, struct error *error);

struct store_view {
    const struct rtree *tree; /* the items of its leaves are `struct feature *` */
    enum crs crs;
    uint64_t version; /* of the tree: an update that ran out of memory raises it too */
};

/* Keeps writers out until store_read_end. Call nothing else on the store in between. */
struct store_view store_read_begin(struct store *store);
void store_read_end(struct store *store);

/* A reference to the feature with this JSON id, or NULL. */
struct feature *store_find(struct store *store, struct text id);

/*
 * Applies a put, a delete or a range update, wholly or not at all, and completes it: `version`,
 * and `area` for a point update or `overhang` for a range update. `*changed` is the number of
 * features affected. Deleting what is not there is ERROR_NOT_FOUND. Versions start at 1 with the
 * loaded data.
 */
bool store_apply(struct store *store, struct update *update, size_t *changed, struct error *error);
