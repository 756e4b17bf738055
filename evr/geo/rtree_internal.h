/* What the R*-tree's source files share. */
#pragma once

#include "evr/base/array.h"
#include "evr/geo/rtree.h"

#define RTREE_MAX_FANOUT 256
/* Every node has at least two entries, so no tree that fits in memory is taller. */
#define RTREE_MAX_HEIGHT 48

static inline size_t rtree_fanout(const struct rtree *tree)
{
    return tree->fanout ? tree->fanout : RTREE_DEFAULT_FANOUT;
}

/* The fewest entries of a node other than the root: 40%, as Beckmann et al. recommend. */
static inline size_t rtree_least(const struct rtree *tree)
{
    size_t least = rtree_fanout(tree) * 2 / 5;
    return least < 2 ? 2 : least;
}

/* The heuristics measure boxes within this range, so that an infinite one yields no NaN. */
static inline double rtree_finite(double value)
{
    return greater(lesser(value, 1e150), -1e150);
}

static inline double rtree_area(struct box box)
{
    return rtree_finite(box_width(box)) * rtree_finite(box_height(box));
}

static inline double rtree_margin(struct box box)
{
    return rtree_finite(box_width(box)) + rtree_finite(box_height(box));
}

static inline double rtree_overlap(struct box a, struct box b)
{
    return box_intersects(a, b) ? rtree_area(box_intersection(a, b)) : 0;
}

static inline struct point rtree_centre(struct box box)
{
    return (struct point){(rtree_finite(box.min_x) + rtree_finite(box.max_x)) / 2,
                          (rtree_finite(box.min_y) + rtree_finite(box.max_y)) / 2};
}

/* An empty node, entered in the tree's account. NULL without memory. */
struct rtree_node *rtree_node_new(struct rtree *tree, size_t level, size_t capacity);
void rtree_node_free(struct rtree *tree, struct rtree_node *node);
/* Frees a node and all below it. */
void rtree_subtree_free(struct rtree *tree, struct rtree_node *node);

/* Replaces a node's entries. */
void rtree_node_fill(struct rtree_node *node, const struct rtree_entry *entries, size_t count);

/* The entry that stands for a node in its parent. */
struct rtree_entry rtree_node_entry(struct rtree_node *node);

/* The index of the entry under which the box is best put. */
size_t rtree_choose_subtree(const struct rtree_node *node, struct box box);

/* Shares more entries than one node holds, and which it reorders, between two nodes. */
void rtree_split(const struct rtree *tree, struct rtree_entry *entries, size_t count,
                 struct rtree_node *first, struct rtree_node *second);

/* Orders a node's entries by their distance from its centre. */
void rtree_sort_outwards(struct rtree_node *node);
