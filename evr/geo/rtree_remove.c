/*
 * Removal. Reinserting the entries of a node that has run low could need memory, so they are
 * pooled with a neighbour's instead, as in a B-tree.
 */
#include "evr/geo/rtree_internal.h"

#include <string.h>

static void drop_entry(struct rtree_node *node, size_t index)
{
    node->entries[index] = node->entries[--node->count];
}

/* The sibling that makes the most compact box together with this entry. */
static size_t closest_sibling(const struct rtree_node *parent, size_t index)
{
    size_t best = index == 0 ? 1 : 0;
    double least = INFINITY;
    for (size_t i = 0; i < parent->count; i++) {
        double margin = rtree_margin(box_union(parent->entries[i].box, parent->entries[index].box));
        if (i != index && margin < least) {
            least = margin;
            best = i;
        }
    }
    return best;
}

static void pool_with_sibling(struct rtree *tree, struct rtree_node *parent, size_t index)
{
    struct rtree_entry entries[2 * RTREE_MAX_FANOUT];
    size_t other = closest_sibling(parent, index);
    struct rtree_node *low = parent->entries[index].item;
    struct rtree_node *sibling = parent->entries[other].item;
    size_t count = (size_t)low->count + sibling->count;
    memcpy(entries, low->entries, low->count * sizeof(*entries));
    memcpy(entries + low->count, sibling->entries, sibling->count * sizeof(*entries));
    if (count > rtree_fanout(tree)) {
        rtree_split(tree, entries, count, low, sibling);
        parent->entries[index] = rtree_node_entry(low);
        parent->entries[other] = rtree_node_entry(sibling);
        return;
    }
    rtree_node_fill(sibling, entries, count);
    parent->entries[other] = rtree_node_entry(sibling);
    rtree_node_free(tree, low);
    drop_entry(parent, index);
}

static bool remove_below(struct rtree *tree, struct rtree_node *node, struct box box,
                         const void *item)
{
    for (size_t i = 0; i < node->count; i++) {
        struct rtree_entry *entry = &node->entries[i];
        if (node->level == 0) {
            if (entry->item == item && box_equal(entry->box, box)) {
                drop_entry(node, i);
                return true;
            }
        } else if (box_covers(entry->box, box) && remove_below(tree, entry->item, box, item)) {
            struct rtree_node *child = entry->item;
            *entry = rtree_node_entry(child);
            if (child->count < rtree_least(tree)) {
                pool_with_sibling(tree, node, i);
            }
            return true;
        }
    }
    return false;
}

bool rtree_remove(struct rtree *tree, struct box box, const void *item)
{
    struct rtree_node *root = tree->root;
    if (!root || !remove_below(tree, root, box, item)) {
        return false;
    }
    tree->count--;
    if (root->count == (root->level > 0 ? 1 : 0)) {
        tree->root = root->level > 0 ? root->entries[0].item : NULL;
        rtree_node_free(tree, root);
    }
    return true;
}
