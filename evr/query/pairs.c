#include "evr/query/pairs.h"

#include "evr/base/array.h"
#include "evr/geo/rtree.h"

#include <stdlib.h>

struct join {
    struct answer *answer;
    const struct match *first;
    const struct box *searched; /* the part of the first's surroundings already done, or NULL */
};

bool pairs_are_within(const struct feature *a, const struct feature *b, const struct query *query)
{
    if (a->kind == FEATURE_SHAPE && b->kind == FEATURE_SHAPE) {
        return shape_is_within(a->shape, b->shape, query->crs, query->pair_distance);
    }
    struct ruler ruler = ruler_at(query->crs, a->kind == FEATURE_POINT ? a->position : b->position);
    return feature_distance(a->kind == FEATURE_POINT ? b : a, &ruler) <= query->pair_distance;
}

static bool try_partner(void *context, const struct rtree_entry *entry)
{
    struct join *join = context;
    struct answer *answer = join->answer;
    const struct match *second = entry->item;
    if (second <= join->first || (join->searched && box_intersects(*join->searched, entry->box)) ||
        !pairs_are_within(join->first->feature, second->feature, answer->query)) {
        return true;
    }
    struct pair pair = {(uint32_t)(join->first - answer->items),
                        (uint32_t)(second - answer->items)};
    return array_push(&answer->pairs, pair);
}

static int compare_seconds(const void *a, const void *b)
{
    uint32_t left = ((const struct pair *)a)->second;
    uint32_t right = ((const struct pair *)b)->second;
    return (left > right) - (left < right);
}

static bool add_partners(struct answer *answer, const struct rtree *tree, const struct match *first)
{
    const struct query *query = answer->query;
    struct area near =
        area_around(query->crs, feature_bounds(first->feature), query->pair_distance);
    size_t start = answer->pairs.count;
    for (size_t i = 0; i < near.count; i++) {
        struct join join = {answer, first, i > 0 ? &near.parts[0] : NULL};
        if (!rtree_search(tree, near.parts[i], try_partner, &join)) {
            return false;
        }
    }
    if (answer->pairs.count > start) {
        qsort(answer->pairs.items + start, answer->pairs.count - start, sizeof(struct pair),
              compare_seconds);
    }
    return true;
}

/* Stops once it has `enough`. */
static bool join_all(struct answer *answer, size_t enough)
{
    struct rtree_entry *entries = malloc(answer->count * sizeof *entries);
    for (size_t i = 0; entries && i < answer->count; i++) {
        entries[i] =
            (struct rtree_entry){feature_bounds(answer->items[i].feature), &answer->items[i]};
    }
    struct rtree tree = {0};
    bool joined = entries && rtree_load(&tree, entries, answer->count);
    for (size_t i = 0; joined && i < answer->count && answer->pairs.count < enough; i++) {
        joined = add_partners(answer, &tree, &answer->items[i]);
    }
    rtree_free(&tree);
    free(entries);
    return joined;
}

static bool keep_paired(struct answer *answer)
{
    uint32_t *places = calloc(answer->count, sizeof *places);
    if (!places) {
        return false;
    }
    struct pair_list *pairs = &answer->pairs;
    for (size_t i = 0; i < pairs->count; i++) {
        places[pairs->items[i].first] = places[pairs->items[i].second] = 1;
    }
    uint32_t kept = 0;
    for (size_t i = 0; i < answer->count; i++) {
        if (places[i] != 0) {
            answer->items[kept] = answer->items[i];
            places[i] = kept++;
        }
    }
    for (size_t i = 0; i < pairs->count; i++) {
        pairs->items[i] =
            (struct pair){places[pairs->items[i].first], places[pairs->items[i].second]};
    }
    answer->count = kept;
    free(places);
    return true;
}

bool pairs_find(struct answer *answer, size_t max_pairs, struct error *error)
{
    size_t limit = answer->query->limit;
    if (answer->count == 0) {
        return true;
    }
    if (!join_all(answer, limit <= max_pairs ? limit : max_pairs + 1)) {
        return error_memory(error);
    }
    answer->pairs.count = answer->pairs.count < limit ? answer->pairs.count : limit;
    if (answer->pairs.count > max_pairs) {
        return error_set(error, ERROR_TOO_LARGE,
                         "the answer has more pairs than the limit of %zu; ask for a smaller "
                         "window or distance, or add a filter or a limit",
                         max_pairs);
    }
    return keep_paired(answer) || error_memory(error);
}
