/* The regions of window and pairs answers: every result stays, and nothing that matters enters. */
#include "evr/base/array.h"
#include "evr/geo/edge.h"
#include "evr/query/pairs.h"
#include "evr/region/exact_parts.h"
#include "evr/region/minkowski.h"

#include <stdlib.h>

/* In half windows. Only an empty answer meets it: one result keeps the position within 2. */
#define WINDOW_REACH 4
#define PAIRS_REACH 2

struct survey {
    const struct answer *answer;
    struct minkowski minkowski;
    struct {
        const struct feature **items;
        size_t count;
        size_t capacity;
    } outsiders; /* pairs: the features near the window but not in it */
    const struct feature *outsider;
};

static void hold_results(struct minkowski *minkowski, const struct answer *answer)
{
    const struct query *query = answer->query;
    minkowski_begin(minkowski, query, query->kind == QUERY_PAIRS ? PAIRS_REACH : WINDOW_REACH);
    for (size_t i = 0; i < answer->count && !box_is_empty(minkowski->frame); i++) {
        minkowski_hold(minkowski, answer->items[i].feature);
    }
}

struct area exact_window_ground(const struct answer *answer)
{
    struct minkowski minkowski;
    hold_results(&minkowski, answer);
    return minkowski_ground(&minkowski);
}

static bool search_area(const struct feature_source *source, const struct area *area,
                        feature_visitor *visit, void *context)
{
    bool going = true;
    for (size_t i = 0; going && i < area->count; i++) {
        going = source->search(source->context, area->parts[i], visit, context);
    }
    return going;
}

static bool is_in_window(const struct answer *answer, const struct feature *feature)
{
    bool inside = false;
    for (size_t i = 0; i < answer->footprint.count; i++) {
        inside = inside || feature_intersects(feature, answer->footprint.parts[i]);
    }
    return inside;
}

static bool avoid_outsider(void *context, const struct feature *feature)
{
    struct survey *survey = context;
    if (!exact_is_past_cut(survey->answer, feature) && !is_in_window(survey->answer, feature)) {
        minkowski_avoid(&survey->minkowski, feature);
    }
    return !box_is_empty(survey->minkowski.frame);
}

static bool list_outsider(void *context, const struct feature *feature)
{
    struct survey *survey = context;
    return is_in_window(survey->answer, feature) || array_push(&survey->outsiders, feature);
}

static bool pair_is_past_cut(const struct answer *answer, const struct feature *first,
                             const struct feature *second)
{
    const struct pair_list *pairs = &answer->pairs;
    if (pairs->count != answer->query->limit || pairs->count == 0) {
        return pairs->count == answer->query->limit;
    }
    struct pair last = pairs->items[pairs->count - 1];
    int order = feature_compare(first, answer->items[last.first].feature);
    return order != 0 ? order > 0 : feature_compare(second, answer->items[last.second].feature) > 0;
}

static bool avoid_pair(void *context, const struct feature *partner)
{
    struct survey *survey = context;
    const struct feature *outsider = survey->outsider;
    int order = feature_compare(outsider, partner);
    const struct feature *first = order < 0 ? outsider : partner;
    const struct feature *second = order < 0 ? partner : outsider;
    if (order == 0 || pair_is_past_cut(survey->answer, first, second) ||
        !pairs_are_within(first, second, survey->answer->query)) {
        return true;
    }
    if (outsider->kind == FEATURE_POINT && partner->kind == FEATURE_POINT) {
        minkowski_avoid_both(&survey->minkowski, outsider->position, partner->position);
        return true;
    }
    /* With the outsider kept out altogether, its other partners do not matter. */
    minkowski_avoid(&survey->minkowski, outsider);
    return false;
}

/*
 * A partner's bounds meet both the outsider's surroundings and the ground, though for a shape not
 * always in one place. Then they also meet the surroundings pressed into the ground.
 */
static void search_partners(struct survey *survey, const struct feature_source *source,
                            const struct area *near, const struct area *ground)
{
    bool going = true;
    for (size_t i = 0; going && i < near->count * ground->count; i++) {
        struct box box = near->parts[i % near->count];
        struct box into = ground->parts[i / near->count];
        struct edge pressed = {point_clamp((struct point){box.min_x, box.min_y}, into),
                               point_clamp((struct point){box.max_x, box.max_y}, into)};
        going = source->search(source->context, edge_bounds(pressed), avoid_pair, survey);
    }
}

/* A pair that is not in the window has an outsider in it. */
static bool avoid_pairs(struct survey *survey, const struct feature_source *source)
{
    const struct query *query = survey->answer->query;
    struct area ground = minkowski_ground(&survey->minkowski);
    bool ok = search_area(source, &ground, list_outsider, survey);
    for (size_t i = 0; ok && i < survey->outsiders.count; i++) {
        survey->outsider = survey->outsiders.items[i];
        struct box bounds = feature_bounds(survey->outsider);
        ground = minkowski_ground(&survey->minkowski);
        if (area_intersects(&ground, bounds)) {
            struct area near = area_around(query->crs, bounds, query->pair_distance);
            search_partners(survey, source, &near, &ground);
        }
    }
    free(survey->outsiders.items);
    return ok;
}

static bool avoid_unknown(struct minkowski *minkowski, const struct feature_source *source)
{
    struct area ground = minkowski_ground(minkowski);
    struct boxes unknown = {0};
    bool ok = exact_unknown(source, &ground, &unknown);
    for (size_t i = 0; ok && i < unknown.count; i++) {
        minkowski_avoid_box(minkowski, unknown.items[i]);
    }
    free(unknown.items);
    return ok;
}

struct region *exact_window_region(const struct answer *answer, const struct feature_source *source)
{
    struct survey survey = {.answer = answer};
    hold_results(&survey.minkowski, answer);
    bool ok = avoid_unknown(&survey.minkowski, source);
    if (ok && answer->query->kind == QUERY_PAIRS) {
        ok = avoid_pairs(&survey, source);
    } else if (ok) {
        struct area ground = minkowski_ground(&survey.minkowski);
        ok = search_area(source, &ground, avoid_outsider, &survey);
    }
    return ok ? minkowski_region(&survey.minkowski) : NULL;
}
