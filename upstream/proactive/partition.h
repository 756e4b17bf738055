/* The binary partition tree of one R*-tree node. Immutable once built. */
#pragma once

#include "evr/geo/rtree.h"

#define PARTITION_MAX_ENTRIES 256
#define PARTITION_MAX_VERTICES (2 * PARTITION_MAX_ENTRIES - 1)

struct partition_vertex {
    struct box box;
    uint32_t code;
    uint16_t halves; /* where its first half stands, the second following; 0 for a single entry */
    uint16_t slot;   /* of a single entry, in the node */
};

struct partition {
    const struct rtree_node *node; /* borrowed */
    size_t count;
    struct partition_vertex vertices[]; /* the first is the whole node */
};

/* For a node with at least one entry. The caller frees it with free; NULL without memory. */
struct partition *partition_build(const struct rtree_node *node);

/* NULL if the tree has no vertex with this code. */
const struct partition_vertex *partition_find(const struct partition *partition, uint32_t code);
