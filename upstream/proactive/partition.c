#include "upstream/proactive/partition.h"

#include "upstream/proactive/index.h"

#include <stdlib.h>

struct member {
    struct box box;
    double key;
    uint16_t slot;
};

/* The best place to cut one ordering of the members. */
struct cut {
    size_t at;
    double overlap;
    double size;
    double margins; /* summed over every place tried */
};

enum edge {
    EDGE_MIN_X,
    EDGE_MAX_X,
    EDGE_MIN_Y,
    EDGE_MAX_Y,
    EDGE_COUNT,
};

static int compare_members(const void *first, const void *second)
{
    const struct member *a = first;
    const struct member *b = second;
    return a->key != b->key ? (a->key > b->key) - (a->key < b->key) : a->slot - b->slot;
}

static void sort_by_edge(struct member *members, size_t count, enum edge edge)
{
    for (size_t i = 0; i < count; i++) {
        struct box box = members[i].box;
        members[i].key = (double[]){box.min_x, box.max_x, box.min_y, box.max_y}[edge];
    }
    qsort(members, count, sizeof(*members), compare_members);
}

static bool is_better(struct cut a, struct cut b)
{
    return a.overlap != b.overlap ? a.overlap < b.overlap : a.size < b.size;
}

/* Each half gets at least 40%, as in the R*-tree, which keeps the depth under 16. */
static struct cut best_cut(const struct member *members, size_t count)
{
    struct box from[PARTITION_MAX_ENTRIES + 1];
    from[count] = BOX_EMPTY;
    for (size_t i = count; i > 0; i--) {
        from[i - 1] = box_union(from[i], members[i - 1].box);
    }
    size_t least = count < 5 ? 1 : count * 2 / 5;
    struct cut best = {.at = count / 2, .overlap = INFINITY};
    double margins = 0;
    struct box before = BOX_EMPTY;
    for (size_t at = 1; at + least <= count; at++) {
        before = box_union(before, members[at - 1].box);
        if (at < least) {
            continue;
        }
        struct box after = from[at];
        margins += box_width(before) + box_height(before) + box_width(after) + box_height(after);
        struct cut cut = {.at = at,
                          .overlap = box_size(box_intersection(before, after)),
                          .size = box_size(before) + box_size(after)};
        best = is_better(cut, best) ? cut : best;
    }
    best.margins = margins;
    return best;
}

/* The R*-tree's split: the axis with the least margin, then the least overlap, then area. */
static size_t split(struct member *members, size_t count)
{
    struct cut cuts[EDGE_COUNT];
    for (enum edge edge = 0; edge < EDGE_COUNT; edge++) {
        sort_by_edge(members, count, edge);
        cuts[edge] = best_cut(members, count);
    }
    bool along_x = cuts[EDGE_MIN_X].margins + cuts[EDGE_MAX_X].margins <=
                   cuts[EDGE_MIN_Y].margins + cuts[EDGE_MAX_Y].margins;
    enum edge low = along_x ? EDGE_MIN_X : EDGE_MIN_Y;
    enum edge high = along_x ? EDGE_MAX_X : EDGE_MAX_Y;
    enum edge edge = is_better(cuts[high], cuts[low]) ? high : low;
    sort_by_edge(members, count, edge);
    return cuts[edge].at;
}

static void build(struct partition *partition, size_t at, uint32_t code, struct member *members,
                  size_t count)
{
    struct partition_vertex *vertices = partition->vertices;
    if (count == 1) {
        vertices[at] = (struct partition_vertex){members->box, code, .slot = members->slot};
        return;
    }
    size_t halves = partition->count;
    partition->count += 2;
    size_t cut = split(members, count);
    build(partition, halves, 2 * code, members, cut);
    build(partition, halves + 1, 2 * code + 1, members + cut, count - cut);
    struct box box = box_union(vertices[halves].box, vertices[halves + 1].box);
    vertices[at] = (struct partition_vertex){box, code, .halves = (uint16_t)halves};
}

struct partition *partition_build(const struct rtree_node *node)
{
    size_t count = node->count;
    struct partition *partition =
        malloc(sizeof(*partition) + (2 * count - 1) * sizeof(*partition->vertices));
    if (!partition) {
        return NULL;
    }
    struct member members[PARTITION_MAX_ENTRIES];
    for (size_t slot = 0; slot < count; slot++) {
        members[slot] = (struct member){.box = node->entries[slot].box, .slot = (uint16_t)slot};
    }
    *partition = (struct partition){.node = node, .count = 1};
    build(partition, 0, INDEX_WHOLE, members, count);
    return partition;
}

const struct partition_vertex *partition_find(const struct partition *partition, uint32_t code)
{
    if (code <= INDEX_WHOLE) {
        return code == INDEX_WHOLE ? partition->vertices : NULL;
    }
    const struct partition_vertex *parent = partition_find(partition, code / 2);
    return parent && parent->halves ? &partition->vertices[parent->halves + code % 2] : NULL;
}
