/*
 * An R*-tree of boxes and pointers that the caller owns. Readers may share it; a writer needs it
 * alone. The nodes are public, to read only, because proactive caching ships them to clients.
 */
#pragma once

#include "evr/geo/crs.h"

#include <stdint.h>

#define RTREE_DEFAULT_FANOUT 16

struct rtree_entry {
    struct box box;
    void *item; /* the caller's pointer in a leaf, a struct rtree_node above */
};

struct rtree_node {
    uint16_t level; /* 0 for a leaf */
    uint16_t count;
    uint16_t capacity; /* a root leaf grows by doubling, so that a small tree is small */
    struct rtree_entry entries[];
};

/* Start from {0}, or set `fanout` (4 to 256) first. */
struct rtree {
    struct rtree_node *root; /* NULL when empty */
    size_t count;
    size_t bytes; /* allocation_bytes of all nodes */
    uint16_t fanout;
};

/* False without memory; the tree then holds what it held. */
bool rtree_insert(struct rtree *tree, struct box box, void *item);

/* Removes the item, inserted with exactly this box. Needs no memory. False if it is not there. */
bool rtree_remove(struct rtree *tree, struct box box, const void *item);

/* Packs an empty tree from `entries`, which it reorders. False without memory. */
bool rtree_load(struct rtree *tree, struct rtree_entry *entries, size_t count);

/* Returns false to stop. It must not change the tree. */
typedef bool rtree_visitor(void *context, const struct rtree_entry *entry);

/* Visits the entries that intersect the box. False if the visitor stopped it. */
bool rtree_search(const struct rtree *tree, struct box box, rtree_visitor *visit, void *context);

/*
 * Visits every entry whose box is within `*reach` of the ruler's origin, roughly nearest first.
 * The visitor may lower `*reach` as it goes. Needs no memory. False if the visitor stopped it.
 */
bool rtree_search_near(const struct rtree *tree, const struct ruler *ruler, const double *reach,
                       rtree_visitor *visit, void *context);

/* BOX_EMPTY for an empty tree. */
struct box rtree_bounds(const struct rtree *tree);

/* Frees the nodes and leaves an empty tree. */
void rtree_free(struct rtree *tree);
