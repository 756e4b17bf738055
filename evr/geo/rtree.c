/* The R*-tree's nodes, and searching them. */
#include "evr/geo/area.h"
#include "evr/geo/rtree_internal.h"

#include <stdlib.h>

static size_t node_size(size_t capacity)
{
    return sizeof(struct rtree_node) + capacity * sizeof(struct rtree_entry);
}

struct rtree_node *rtree_node_new(struct rtree *tree, size_t level, size_t capacity)
{
    struct rtree_node *node = malloc(node_size(capacity));
    if (node) {
        *node = (struct rtree_node){.level = (uint16_t)level, .capacity = (uint16_t)capacity};
        tree->bytes += allocation_bytes(node_size(capacity));
    }
    return node;
}

void rtree_node_free(struct rtree *tree, struct rtree_node *node)
{
    tree->bytes -= allocation_bytes(node_size(node->capacity));
    free(node);
}

void rtree_subtree_free(struct rtree *tree, struct rtree_node *node)
{
    for (size_t i = 0; node->level > 0 && i < node->count; i++) {
        rtree_subtree_free(tree, node->entries[i].item);
    }
    rtree_node_free(tree, node);
}

void rtree_node_fill(struct rtree_node *node, const struct rtree_entry *entries, size_t count)
{
    memcpy(node->entries, entries, count * sizeof(*entries));
    node->count = (uint16_t)count;
}

struct rtree_entry rtree_node_entry(struct rtree_node *node)
{
    struct box bounds = BOX_EMPTY;
    for (size_t i = 0; i < node->count; i++) {
        bounds = box_union(bounds, node->entries[i].box);
    }
    return (struct rtree_entry){bounds, node};
}

struct box rtree_bounds(const struct rtree *tree)
{
    return tree->root ? rtree_node_entry(tree->root).box : BOX_EMPTY;
}

void rtree_free(struct rtree *tree)
{
    if (tree->root) {
        rtree_subtree_free(tree, tree->root);
    }
    *tree = (struct rtree){.fanout = tree->fanout};
}

/* box_intersects without branches, which a processor cannot predict among a node's entries. */
static inline unsigned meets(const struct box *a, const struct box *b)
{
    return (unsigned)(a->min_x <= b->max_x) & (unsigned)(b->min_x <= a->max_x) &
           (unsigned)(a->min_y <= b->max_y) & (unsigned)(b->min_y <= a->max_y);
}

static bool search_node(const struct rtree_node *node, const struct box *box, rtree_visitor *visit,
                        void *context)
{
    uint8_t found[RTREE_MAX_FANOUT];
    size_t count = 0;
    for (size_t i = 0; i < node->count; i++) {
        found[count] = (uint8_t)i;
        count += meets(&node->entries[i].box, box);
    }
    /* Asking for all the items at once lets their cache misses overlap. */
    for (size_t i = 0; i < count; i++) {
        /* NOLINTNEXTLINE(clang-analyzer-core.uninitialized.ArraySubscript): meets is 0 or 1 */
        __builtin_prefetch(node->entries[found[i]].item);
    }
    for (size_t i = 0; i < count; i++) {
        const struct rtree_entry *entry = &node->entries[found[i]];
        if (!(node->level == 0 ? visit(context, entry)
                               : search_node(entry->item, box, visit, context))) {
            return false;
        }
    }
    return true;
}

bool rtree_search(const struct rtree *tree, struct box box, rtree_visitor *visit, void *context)
{
    return !tree->root || search_node(tree->root, &box, visit, context);
}

struct near_search {
    const struct ruler *ruler;
    const double *reach;
    rtree_visitor *visit;
    void *context;
    /* Holds all within `ground_reach`. It spares most entries the trigonometry of a distance. */
    struct box ground;
    double ground_reach;
};

struct candidate {
    double distance;
    const struct rtree_entry *entry;
};

static void narrow_ground(struct near_search *search)
{
    double reach = *search->reach;
    if (reach >= 0 && reach < search->ground_reach * 0.7) {
        struct area around = area_around(search->ruler->crs, box_at(search->ruler->origin), reach);
        if (around.count > 0) {
            search->ground = box_union(around.parts[0], around.parts[around.count - 1]);
        }
        search->ground_reach = reach;
    }
}

/* The entries within reach, nearest first. */
static size_t find_candidates(const struct near_search *search, const struct rtree_node *node,
                              struct candidate *candidates)
{
    size_t count = 0;
    for (size_t i = 0; i < node->count; i++) {
        const struct rtree_entry *entry = &node->entries[i];
        if (!meets(&entry->box, &search->ground)) {
            continue;
        }
        double distance = ruler_box_distance(search->ruler, entry->box);
        if (distance <= *search->reach) {
            size_t at = count++;
            for (; at > 0 && candidates[at - 1].distance > distance; at--) {
                candidates[at] = candidates[at - 1];
            }
            candidates[at] = (struct candidate){distance, entry};
        }
    }
    return count;
}

static bool search_node_near(struct near_search *search, const struct rtree_node *node)
{
    struct candidate candidates[RTREE_MAX_FANOUT];
    narrow_ground(search);
    size_t count = find_candidates(search, node, candidates);
    for (size_t i = 0; i < count && candidates[i].distance <= *search->reach; i++) {
        const struct rtree_entry *entry = candidates[i].entry;
        if (!(node->level == 0 ? search->visit(search->context, entry)
                               : search_node_near(search, entry->item))) {
            return false;
        }
    }
    return true;
}

bool rtree_search_near(const struct rtree *tree, const struct ruler *ruler, const double *reach,
                       rtree_visitor *visit, void *context)
{
    struct box everywhere = {-INFINITY, -INFINITY, INFINITY, INFINITY};
    struct near_search search = {ruler, reach, visit, context, everywhere, INFINITY};
    return !tree->root || search_node_near(&search, tree->root);
}
