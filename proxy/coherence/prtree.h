/*
 * The predicate R-tree: the ground that clients may have cached, each area with its expiry.
 * Ground that was admitted stays in the tree until it expires. A full tree widens an area rather
 * than forget one, which costs needless reports and never a missing one. One thread at a time.
 */
#pragma once

#include "evr/geo/rtree.h"
#include "proxy/coherence/admission.h"
#include "proxy/coherence/sections.h"
#include "proxy/coherence/settings.h"

struct prtree_leaf;

struct prtree {
    struct rtree index;
    struct sections sections;
    struct {
        struct prtree_leaf **items;
        size_t count;
        size_t capacity;
    } leaves;
    size_t sweep_at;
    enum crs crs;
    size_t max_areas;
    double max_update_rate;
    double min_query_rate;
    uint64_t merges; /* areas that were widened because the tree was full */
};

/* False without memory. */
bool prtree_init(struct prtree *tree, const struct coherence_settings *settings, enum crs crs);
void prtree_free(struct prtree *tree);

/* Counts a query, and keeps its ground until `expires` unless it says "discarded". */
enum admission_code prtree_admit(struct prtree *tree, const struct area *ground, double expires,
                                 double now);

void prtree_count_update(struct prtree *tree, const struct places *places, double now);

/* Whether someone may have cached any of these places. */
bool prtree_touches(const struct prtree *tree, const struct places *places, double now);

/* Looks at the next `count` areas in turn, and frees those that have expired. */
void prtree_sweep(struct prtree *tree, size_t count, double now);

struct prtree_view {
    struct box box;
    double expires;
    struct activity queries;
    struct activity updates;
};

struct prtree_view_list {
    struct prtree_view *items; /* from malloc */
    size_t count;
    size_t capacity;
    size_t total; /* how many there were before the limit */
};

/* Fills a zeroed list with the live areas that intersect `area`. False without memory. */
bool prtree_list(const struct prtree *tree, const struct area *area, size_t limit, double now,
                 struct prtree_view_list *list);
