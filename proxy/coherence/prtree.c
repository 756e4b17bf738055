#include "proxy/coherence/prtree.h"

#include "evr/base/array.h"

#include <stdlib.h>

/* Past these, proving that ground is covered costs more than adding it. */
#define COVER_MAX_LEAVES 96
#define COVER_MAX_GAPS 32
/* An area much larger than a query is not renewed by it, or it would never expire. */
#define RENEWAL_MAX_RATIO 16
#define SWEEP_PER_INSERT 4

struct prtree_leaf {
    struct box box;
    double expires;
};

bool prtree_init(struct prtree *tree, const struct coherence_settings *settings, enum crs crs)
{
    *tree = (struct prtree){
        .crs = crs,
        .max_areas = settings->max_areas,
        .max_update_rate = settings->max_update_rate,
        .min_query_rate = settings->min_query_rate,
    };
    return sections_init(&tree->sections, crs, settings->section_size, settings->window_s);
}

void prtree_free(struct prtree *tree)
{
    for (size_t i = 0; i < tree->leaves.count; i++) {
        free(tree->leaves.items[i]);
    }
    free(tree->leaves.items);
    rtree_free(&tree->index);
    sections_free(&tree->sections);
}

/* An attempt to cover a box with leaves. */
struct cover {
    struct box gaps[COVER_MAX_GAPS];
    size_t gap_count;
    struct prtree_leaf *used[COVER_MAX_LEAVES];
    size_t used_count;
    size_t visited;
    double renewable_size;
    double expires;
};

/* Takes the leaf out of the gaps, unless that would make too many. */
static void cover_with(struct cover *cover, struct prtree_leaf *leaf)
{
    struct box gaps[COVER_MAX_GAPS + 4];
    size_t count = 0;
    bool helps = false;
    for (size_t i = 0; i < cover->gap_count && count <= COVER_MAX_GAPS; i++) {
        if (box_intersects(cover->gaps[i], leaf->box)) {
            count += box_subtract(cover->gaps[i], leaf->box, &gaps[count]);
            helps = true;
        } else {
            gaps[count++] = cover->gaps[i];
        }
    }
    if (helps && count <= COVER_MAX_GAPS) {
        memcpy(cover->gaps, gaps, count * sizeof(*gaps));
        cover->gap_count = count;
        cover->used[cover->used_count++] = leaf;
    }
}

static bool cover_visit(void *context, const struct rtree_entry *entry)
{
    struct cover *cover = context;
    struct prtree_leaf *leaf = entry->item;
    if (leaf->expires >= cover->expires || box_size(leaf->box) <= cover->renewable_size) {
        cover_with(cover, leaf);
    }
    return cover->gap_count > 0 && ++cover->visited < COVER_MAX_LEAVES;
}

/* If leaves cover the box, makes them last until `expires`. */
static bool renew_cover(struct prtree *tree, struct box box, double expires)
{
    struct cover cover = {
        .gaps = {box},
        .gap_count = 1,
        .renewable_size = box_size(box) * RENEWAL_MAX_RATIO,
        .expires = expires,
    };
    /* Asking gap by gap visits only leaves that help, however many overlap the box. */
    while (cover.gap_count > 0 && cover.visited < COVER_MAX_LEAVES) {
        size_t used_before = cover.used_count;
        struct box gap = cover.gaps[0];
        rtree_search(&tree->index, box_at((struct point){gap.min_x, gap.min_y}), cover_visit,
                     &cover);
        if (cover.used_count == used_before) {
            break;
        }
    }
    if (cover.gap_count > 0) {
        return false;
    }
    for (size_t i = 0; i < cover.used_count; i++) {
        cover.used[i]->expires = greater(cover.used[i]->expires, expires);
    }
    return true;
}

static double growth(struct box box, struct box added)
{
    struct box both = box_union(box, added);
    return box_width(both) - box_width(box) + box_height(both) - box_height(box);
}

static struct prtree_leaf *closest_leaf(const struct prtree *tree, struct box box)
{
    const struct rtree_node *node = tree->index.root;
    for (;;) {
        const struct rtree_entry *best = &node->entries[0];
        for (size_t i = 1; i < node->count; i++) {
            if (growth(node->entries[i].box, box) < growth(best->box, box)) {
                best = &node->entries[i];
            }
        }
        if (node->level == 0) {
            return best->item;
        }
        node = best->item;
    }
}

static bool widen_leaf(struct prtree *tree, struct box box, double expires)
{
    struct prtree_leaf *leaf = closest_leaf(tree, box);
    if (!box_covers(leaf->box, box)) {
        /* Inserted before it is removed, so that a failure loses nothing. */
        struct box wider = box_union(leaf->box, box);
        if (!rtree_insert(&tree->index, wider, leaf)) {
            return false;
        }
        rtree_remove(&tree->index, leaf->box, leaf);
        leaf->box = wider;
    }
    leaf->expires = greater(leaf->expires, expires);
    tree->merges++;
    return true;
}

static bool add_leaf(struct prtree *tree, struct box box, double expires)
{
    struct prtree_leaf *leaf = malloc(sizeof(*leaf));
    if (!leaf || !array_reserve(&tree->leaves, tree->leaves.count + 1) ||
        !rtree_insert(&tree->index, box, leaf)) {
        free(leaf);
        return false;
    }
    *leaf = (struct prtree_leaf){box, expires};
    tree->leaves.items[tree->leaves.count++] = leaf;
    return true;
}

static bool is_worth_reporting(const struct prtree *tree, struct box box, double now)
{
    const struct sections *sections = &tree->sections;
    return sections_activity(sections, ACTIVITY_UPDATE, box, now).rate <= tree->max_update_rate &&
           (tree->min_query_rate <= 0 ||
            sections_activity(sections, ACTIVITY_QUERY, box, now).rate >= tree->min_query_rate);
}

static enum admission_code admit_box(struct prtree *tree, struct box box, double expires,
                                     double now)
{
    sections_count(&tree->sections, ACTIVITY_QUERY, box, now);
    if (renew_cover(tree, box, expires)) {
        return ADMISSION_COVERED;
    }
    if (tree->max_areas == 0 || !is_worth_reporting(tree, box, now)) {
        return ADMISSION_DISCARDED;
    }
    prtree_sweep(tree, SWEEP_PER_INSERT, now);
    bool kept = tree->leaves.count < tree->max_areas ? add_leaf(tree, box, expires)
                                                     : widen_leaf(tree, box, expires);
    return kept ? ADMISSION_CACHED : ADMISSION_DISCARDED;
}

enum admission_code prtree_admit(struct prtree *tree, const struct area *ground, double expires,
                                 double now)
{
    enum admission_code code = ADMISSION_COVERED;
    for (size_t i = 0; i < ground->count && code != ADMISSION_DISCARDED; i++) {
        enum admission_code part = admit_box(tree, ground->parts[i], expires, now);
        code = part == ADMISSION_COVERED ? code : part;
    }
    return code;
}

void prtree_count_update(struct prtree *tree, const struct places *places, double now)
{
    for (size_t i = 0; i < places->count; i++) {
        /* The world stands for "somewhere", which says nothing about any one section. */
        if (!box_covers(places->boxes[i], crs_world(tree->crs))) {
            sections_count(&tree->sections, ACTIVITY_UPDATE, places->boxes[i], now);
        }
    }
}

static bool has_expired(void *now, const struct rtree_entry *entry)
{
    const struct prtree_leaf *leaf = entry->item;
    return leaf->expires < *(const double *)now;
}

bool prtree_touches(const struct prtree *tree, const struct places *places, double now)
{
    for (size_t i = 0; i < places->count; i++) {
        if (!rtree_search(&tree->index, places->boxes[i], has_expired, &now)) {
            return true;
        }
    }
    return false;
}

void prtree_sweep(struct prtree *tree, size_t count, double now)
{
    for (count = count < tree->leaves.count ? count : tree->leaves.count; count > 0; count--) {
        /* Backwards, so that the leaf moved into a gap has had its turn. */
        bool wraps = tree->sweep_at == 0 || tree->sweep_at > tree->leaves.count;
        tree->sweep_at = (wraps ? tree->leaves.count : tree->sweep_at) - 1;
        struct prtree_leaf *leaf = tree->leaves.items[tree->sweep_at];
        if (leaf->expires < now) {
            rtree_remove(&tree->index, leaf->box, leaf);
            tree->leaves.items[tree->sweep_at] = tree->leaves.items[--tree->leaves.count];
            free(leaf);
        }
    }
}

bool prtree_list(const struct prtree *tree, const struct area *area, size_t limit, double now,
                 struct prtree_view_list *list)
{
    for (size_t i = 0; i < tree->leaves.count; i++) {
        const struct prtree_leaf *leaf = tree->leaves.items[i];
        if (leaf->expires < now || !area_intersects(area, leaf->box) || ++list->total > limit) {
            continue;
        }
        struct prtree_view view = {
            .box = leaf->box,
            .expires = leaf->expires,
            .queries = sections_activity(&tree->sections, ACTIVITY_QUERY, leaf->box, now),
            .updates = sections_activity(&tree->sections, ACTIVITY_UPDATE, leaf->box, now),
        };
        if (!array_push(list, view)) {
            return false;
        }
    }
    return true;
}
