/*
 * Where an entry goes and how a node divides, after Beckmann, Kriegel, Schneider and Seeger, "The
 * R*-tree: An Efficient and Robust Access Method for Points and Rectangles". Margins break the
 * ties that areas leave among points in a line.
 */
#include "evr/geo/rtree_internal.h"

#include <string.h>

#define MOST_ENTRIES (2 * RTREE_MAX_FANOUT)

/* Compared in this order. */
struct cost {
    double first;
    double second;
    double third;
};

static bool is_cheaper(struct cost a, struct cost b)
{
    if (a.first != b.first) {
        return a.first < b.first;
    }
    return a.second != b.second ? a.second < b.second : a.third < b.third;
}

static struct cost growth_cost(struct box box, struct box added)
{
    struct box grown = box_union(box, added);
    return (struct cost){rtree_area(grown) - rtree_area(box),
                         rtree_margin(grown) - rtree_margin(box), rtree_margin(box)};
}

/* How much more an entry would overlap its siblings; it stops counting once past `enough`. */
static double overlap_growth(const struct rtree_node *node, size_t index, struct box added,
                             double enough)
{
    struct box box = node->entries[index].box;
    struct box grown = box_union(box, added);
    double growth = 0;
    for (size_t i = 0; i < node->count && growth <= enough; i++) {
        struct box other = node->entries[i].box;
        if (i != index && box_intersects(grown, other)) {
            growth += rtree_overlap(grown, other) - rtree_overlap(box, other);
        }
    }
    return growth;
}

/* `best` is the entry that grows least, which wins outright if it adds no overlap. */
static size_t least_overlapping(const struct rtree_node *node, struct box box, size_t best)
{
    struct cost least = {overlap_growth(node, best, box, INFINITY), -INFINITY, 0};
    if (least.first == 0) {
        return best;
    }
    for (size_t i = 0; i < node->count; i++) {
        struct cost growth = growth_cost(node->entries[i].box, box);
        struct cost cost = {overlap_growth(node, i, box, least.first), growth.first, growth.second};
        if (is_cheaper(cost, least)) {
            least = cost;
            best = i;
        }
    }
    return best;
}

size_t rtree_choose_subtree(const struct rtree_node *node, struct box box)
{
    size_t best = 0;
    struct cost least = growth_cost(node->entries[0].box, box);
    for (size_t i = 1; i < node->count; i++) {
        struct cost cost = growth_cost(node->entries[i].box, box);
        if (is_cheaper(cost, least)) {
            least = cost;
            best = i;
        }
    }
    return node->level == 1 && least.first > 0 ? least_overlapping(node, box, best) : best;
}

/* Insertion sort: nodes are small, and it is stable, so trees are alike on every machine. */
static void sort_by_keys(struct rtree_entry *entries, double *keys, size_t count)
{
    for (size_t i = 1; i < count; i++) {
        struct rtree_entry entry = entries[i];
        double key = keys[i];
        size_t at = i;
        for (; at > 0 && keys[at - 1] > key; at--) {
            entries[at] = entries[at - 1];
            keys[at] = keys[at - 1];
        }
        entries[at] = entry;
        keys[at] = key;
    }
}

/* Edges 0 and 1 are the lower and upper in x, 2 and 3 those in y. */
static void sort_by_edge(struct rtree_entry *entries, size_t count, size_t edge)
{
    double keys[MOST_ENTRIES];
    for (size_t i = 0; i < count; i++) {
        struct box box = entries[i].box;
        keys[i] = (double[]){box.min_x, box.max_x, box.min_y, box.max_y}[edge];
    }
    sort_by_keys(entries, keys, count);
}

void rtree_sort_outwards(struct rtree_node *node)
{
    double keys[RTREE_MAX_FANOUT];
    struct point centre = rtree_centre(rtree_node_entry(node).box);
    for (size_t i = 0; i < node->count; i++) {
        struct point at = rtree_centre(node->entries[i].box);
        keys[i] = (at.x - centre.x) * (at.x - centre.x) + (at.y - centre.y) * (at.y - centre.y);
    }
    sort_by_keys(node->entries, keys, node->count);
}

struct division {
    double margins; /* summed over all the ways to cut this order */
    struct cost cost;
    size_t at; /* the best of them */
};

/* Judges the cuts of entries in their present order that leave `least` on either side. */
static struct division divide(const struct rtree_entry *entries, size_t count, size_t least)
{
    struct box from[MOST_ENTRIES + 1];
    from[count] = BOX_EMPTY;
    for (size_t i = count; i-- > 0;) {
        from[i] = box_union(from[i + 1], entries[i].box);
    }
    struct division best = {0, {INFINITY, 0, 0}, least};
    struct box before = BOX_EMPTY;
    for (size_t at = 1; at < count && at + least <= count; at++) {
        before = box_union(before, entries[at - 1].box);
        if (at < least) {
            continue;
        }
        best.margins += rtree_margin(before) + rtree_margin(from[at]);
        struct cost cost = {rtree_overlap(before, from[at]),
                            rtree_area(before) + rtree_area(from[at]),
                            fabs(2 * (double)at - (double)count)};
        if (is_cheaper(cost, best.cost)) {
            best.cost = cost;
            best.at = at;
        }
    }
    return best;
}

void rtree_split(const struct rtree *tree, struct rtree_entry *entries, size_t count,
                 struct rtree_node *first, struct rtree_node *second)
{
    size_t beyond = count - rtree_fanout(tree);
    size_t least = beyond > rtree_least(tree) ? beyond : rtree_least(tree);
    struct division divisions[4];
    for (size_t edge = 0; edge < 4; edge++) {
        sort_by_edge(entries, count, edge);
        divisions[edge] = divide(entries, count, least);
    }
    bool along_x =
        divisions[0].margins + divisions[1].margins <= divisions[2].margins + divisions[3].margins;
    size_t edge = along_x ? 0 : 2;
    edge += is_cheaper(divisions[edge + 1].cost, divisions[edge].cost);
    sort_by_edge(entries, count, edge);
    size_t at = divisions[edge].at;
    rtree_node_fill(first, entries, at);
    rtree_node_fill(second, entries + at, count - at);
}
