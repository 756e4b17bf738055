/* Insertion. No step starts before the nodes that it needs are allocated, so none can half fail. */
#include "evr/geo/rtree_internal.h"

#include <string.h>

/* The nodes from the root down to where an entry goes, indexed by level. */
struct path {
    struct rtree_node *nodes[RTREE_MAX_HEIGHT];
    struct rtree_entry *in_parent[RTREE_MAX_HEIGHT]; /* below the root */
    size_t top;
};

static void descend(const struct rtree *tree, struct box box, size_t level, struct path *path)
{
    struct rtree_node *node = tree->root;
    path->top = node->level;
    path->nodes[path->top] = node;
    for (size_t at = path->top; at > level; at--) {
        struct rtree_entry *entry = &node->entries[rtree_choose_subtree(node, box)];
        node = entry->item;
        path->nodes[at - 1] = node;
        path->in_parent[at - 1] = entry;
    }
}

static void tighten(const struct path *path, size_t level)
{
    for (; level < path->top; level++) {
        *path->in_parent[level] = rtree_node_entry(path->nodes[level]);
    }
}

/* Empty nodes for the levels from `from` up to, but not including, `to`; all or none. */
static bool secure_nodes(struct rtree *tree, size_t from, size_t to, struct rtree_node **spares)
{
    for (size_t level = from; level < to; level++) {
        spares[level] = rtree_node_new(tree, level, rtree_fanout(tree));
        if (!spares[level]) {
            while (level-- > from) {
                rtree_node_free(tree, spares[level]);
            }
            return false;
        }
    }
    return true;
}

/* Splits a full node to take one more entry. Returns the entry for its new sibling. */
static struct rtree_entry split_node(const struct rtree *tree, struct rtree_node *node,
                                     struct rtree_entry entry, struct rtree_node *sibling)
{
    struct rtree_entry entries[RTREE_MAX_FANOUT + 1];
    memcpy(entries, node->entries, node->count * sizeof(entry));
    entries[node->count] = entry;
    rtree_split(tree, entries, (size_t)node->count + 1, node, sibling);
    return rtree_node_entry(sibling);
}

/* Adds the entry at `level`, splitting the path's nodes below `roomy`, which may be a new root. */
static bool add_along(struct rtree *tree, struct path *path, struct rtree_entry entry, size_t level,
                      size_t roomy)
{
    struct rtree_node *spares[RTREE_MAX_HEIGHT];
    struct box added = entry.box;
    bool grows = roomy > path->top;
    if (!secure_nodes(tree, level, roomy + grows, spares)) {
        return false;
    }
    if (grows) {
        struct rtree_node *root = spares[roomy];
        root->count = 1;
        path->in_parent[path->top] = &root->entries[0];
        path->nodes[++path->top] = root;
        tree->root = root;
    }
    for (; level < roomy; level++) {
        entry = split_node(tree, path->nodes[level], entry, spares[level]);
        *path->in_parent[level] = rtree_node_entry(path->nodes[level]);
    }
    path->nodes[roomy]->entries[path->nodes[roomy]->count++] = entry;
    for (; level < path->top; level++) {
        path->in_parent[level]->box = box_union(path->in_parent[level]->box, added);
    }
    return true;
}

/* Puts the entry in the first node of its level that has room. */
static bool add_anywhere(struct rtree_node *node, struct rtree_entry entry, size_t level)
{
    if (node->level == level) {
        if (node->count == node->capacity) {
            return false;
        }
        node->entries[node->count++] = entry;
        return true;
    }
    for (size_t i = 0; i < node->count; i++) {
        if (add_anywhere(node->entries[i].item, entry, level)) {
            node->entries[i].box = box_union(node->entries[i].box, entry.box);
            return true;
        }
    }
    return false;
}

static bool insert_at(struct rtree *tree, struct rtree_entry entry, size_t level,
                      uint64_t *relieved_levels);

/*
 * Forced reinsertion of a full node's outermost 30%. Should memory run out, the room that they
 * leave on this level is there to take them back.
 */
static void relieve(struct rtree *tree, const struct path *path, size_t level,
                    uint64_t *relieved_levels)
{
    struct rtree_entry outer[RTREE_MAX_FANOUT * 3 / 10];
    struct rtree_node *node = path->nodes[level];
    size_t count = (size_t)node->count * 3 / 10;
    *relieved_levels |= UINT64_C(1) << level;
    rtree_sort_outwards(node);
    node->count = (uint16_t)(node->count - count);
    memcpy(outer, node->entries + node->count, count * sizeof(*outer));
    tighten(path, level);
    for (size_t i = 0; i < count; i++) {
        if (!insert_at(tree, outer[i], level, relieved_levels)) {
            add_anywhere(tree->root, outer[i], level);
        }
    }
}

/* Each level below the root is relieved once per insertion before any of its nodes splits. */
static bool insert_at(struct rtree *tree, struct rtree_entry entry, size_t level,
                      uint64_t *relieved_levels)
{
    struct path path;
    descend(tree, entry.box, level, &path);
    size_t roomy = level;
    for (; roomy <= path.top && path.nodes[roomy]->count == path.nodes[roomy]->capacity; roomy++) {
        if (roomy < path.top && !(*relieved_levels >> roomy & 1)) {
            relieve(tree, &path, roomy, relieved_levels);
            return insert_at(tree, entry, level, relieved_levels);
        }
    }
    return add_along(tree, &path, entry, level, roomy);
}

/* Makes a root leaf, or doubles one that is full and smaller than other nodes. */
static bool grow_root_leaf(struct rtree *tree)
{
    struct rtree_node *old = tree->root;
    size_t fanout = rtree_fanout(tree);
    if (old && (old->count < old->capacity || old->capacity == fanout)) {
        return true;
    }
    size_t capacity = old ? 2 * (size_t)old->capacity : 1;
    struct rtree_node *root = rtree_node_new(tree, 0, capacity < fanout ? capacity : fanout);
    if (!root) {
        return false;
    }
    if (old) {
        rtree_node_fill(root, old->entries, old->count);
        rtree_node_free(tree, old);
    }
    tree->root = root;
    return true;
}

bool rtree_insert(struct rtree *tree, struct box box, void *item)
{
    uint64_t relieved_levels = 0;
    bool inserted = grow_root_leaf(tree) &&
                    insert_at(tree, (struct rtree_entry){box, item}, 0, &relieved_levels);
    tree->count += inserted;
    return inserted;
}
