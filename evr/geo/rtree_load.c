/*
 * Bulk loading, after Leutenegger, Lopez and Edgington, "STR: A Simple and Efficient Algorithm
 * for R-Tree Packing".
 */
#include "evr/geo/rtree_internal.h"

#include <stdlib.h>

static int compare_pairs(double a_major, double b_major, double a_minor, double b_minor)
{
    if (a_major != b_major) {
        return a_major < b_major ? -1 : 1;
    }
    return (a_minor > b_minor) - (a_minor < b_minor);
}

static int compare_x(const void *first, const void *second)
{
    struct point a = rtree_centre(((const struct rtree_entry *)first)->box);
    struct point b = rtree_centre(((const struct rtree_entry *)second)->box);
    return compare_pairs(a.x, b.x, a.y, b.y);
}

static int compare_y(const void *first, const void *second)
{
    struct point a = rtree_centre(((const struct rtree_entry *)first)->box);
    struct point b = rtree_centre(((const struct rtree_entry *)second)->box);
    return compare_pairs(a.y, b.y, a.x, b.x);
}

/* Where a node's entries start when they are shared evenly, so that no node is left low. */
static size_t share_start(size_t node, size_t nodes, size_t count)
{
    return node * (count / nodes) + (node < count % nodes ? node : count % nodes);
}

static void sort_into_tiles(struct rtree_entry *entries, size_t count, size_t nodes)
{
    size_t per_slice = (size_t)ceil(sqrt((double)nodes));
    qsort(entries, count, sizeof(*entries), compare_x);
    for (size_t node = 0; node < nodes; node += per_slice) {
        size_t start = share_start(node, nodes, count);
        size_t end = node + per_slice < nodes ? share_start(node + per_slice, nodes, count) : count;
        qsort(entries + start, end - start, sizeof(*entries), compare_y);
    }
}

/* Packs this level and all above it. On failure it frees the nodes that it made. */
static bool pack(struct rtree *tree, struct rtree_entry *entries, size_t count, size_t level)
{
    size_t fanout = rtree_fanout(tree);
    if (count <= fanout) {
        tree->root = rtree_node_new(tree, level, level == 0 ? count : fanout);
        if (tree->root) {
            rtree_node_fill(tree->root, entries, count);
        }
        return tree->root != NULL;
    }
    size_t nodes = (count + fanout - 1) / fanout;
    struct rtree_entry *parents = malloc(nodes * sizeof(*parents));
    size_t made = 0;
    sort_into_tiles(entries, count, nodes);
    for (; parents && made < nodes; made++) {
        struct rtree_node *node = rtree_node_new(tree, level, fanout);
        if (!node) {
            break;
        }
        size_t start = share_start(made, nodes, count);
        rtree_node_fill(node, entries + start, share_start(made + 1, nodes, count) - start);
        parents[made] = rtree_node_entry(node);
    }
    bool packed = parents && made == nodes && pack(tree, parents, nodes, level + 1);
    for (size_t i = 0; !packed && i < made; i++) {
        rtree_node_free(tree, parents[i].item);
    }
    free(parents);
    return packed;
}

bool rtree_load(struct rtree *tree, struct rtree_entry *entries, size_t count)
{
    if (count > 0 && !pack(tree, entries, count, 0)) {
        return false;
    }
    tree->count = count;
    return true;
}
