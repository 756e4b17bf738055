/* The regions of radius and nearest answers: a convex cell, with bites for what must stay out. */
#include "evr/base/array.h"
#include "evr/region/carve.h"
#include "evr/region/cell.h"
#include "evr/region/exact_parts.h"

#include <stdlib.h>

/* A cell's bounds, as half the side of a square. */
#define RADIUS_FRAME 2   /* radii; one result keeps the position within that */
#define NEAREST_FRAME 16 /* distances to the last result */
#define LEAST_NEAREST_FRAME 1000.0
/* Each costs a call of GEOS. Farther points are kept out by a straight cut. */
#define MAX_BITES 32
/* A search that meets more features than this, besides the results, goes on by quarters. */
#define VISITS_PER_BOX 64
#define MAX_QUARTERINGS 256
/* The share of the area for which a corner on a parabola is worth keeping. */
#define CORNER_SHARE 0.002

struct survey {
    const struct answer *answer;
    const struct feature_source *source;
    struct cell cell;
    struct screen screen;
    double searched; /* every feature nearer than this has been dealt with */
    double horizon;
    size_t visits_left;
    size_t quarterings;
    struct bites bites;
};

/* Whether the last result, and not a radius, is what keeps other features out. */
static bool is_full(const struct answer *answer)
{
    return answer->query->kind == QUERY_NEAREST && answer->count > 0 &&
           answer->count == query_nearest_count(answer->query);
}

/* How far the answer depends on the ground. An uncapped one that is short has all there is. */
static double reach_of(const struct answer *answer)
{
    if (is_full(answer)) {
        return answer->items[answer->count - 1].distance;
    }
    return isfinite(answer->query->radius) ? answer->query->radius : 0;
}

static double farthest_result(const struct answer *answer)
{
    return answer->count > 0 ? answer->items[answer->count - 1].distance : 0;
}

/* 0 where the plane cannot be trusted. */
static double frame_of(const struct answer *answer, const struct plane *plane)
{
    double frame = RADIUS_FRAME * answer->query->radius;
    if (is_full(answer) || !isfinite(frame)) {
        frame =
            lesser(frame, greater(NEAREST_FRAME * farthest_result(answer), LEAST_NEAREST_FRAME));
    }
    frame = lesser(frame, plane_limit(plane));
    double farthest = greater(reach_of(answer), farthest_result(answer)) + 3 * frame;
    return farthest * plane->curvature < 1 && plane_error(plane, 2 * frame, farthest) < frame / 32
               ? frame
               : 0;
}

/* From a corner of the frame, a radius sees that much farther, and nearest twice that. */
static double ground_distance(const struct answer *answer, double frame)
{
    return reach_of(answer) + (is_full(answer) ? 3 : 1.5) * frame;
}

struct area exact_round_ground(const struct answer *answer)
{
    const struct query *query = answer->query;
    struct plane plane = plane_at(query->crs, query->position);
    return area_around(query->crs, box_at(query->position),
                       ground_distance(answer, frame_of(answer, &plane)));
}

static void look(struct survey *survey, struct sight sight)
{
    survey->screen.sight = sight;
    survey->screen.wall_count = 0;
}

/* Leaves the sight to the last result. */
static void keep_results(struct survey *survey)
{
    const struct answer *answer = survey->answer;
    bool is_ordered = answer->query->kind == QUERY_NEAREST;
    struct cell *cell = &survey->cell;
    for (size_t i = 0; i < answer->count && cell->outline.count > 0; i++) {
        const struct feature *result = answer->items[i].feature;
        if (is_ordered && i > 0) {
            cell_keep_hidden(cell, &survey->screen, result);
        }
        look(survey, cell_sight_to(cell, result));
        if (isfinite(answer->query->radius) && (!is_ordered || i + 1 == answer->count)) {
            cell_keep_within(cell, &survey->screen.sight, answer->query->radius);
        }
    }
}

static bool matters(const struct survey *survey, const struct feature *feature)
{
    const struct answer *answer = survey->answer;
    if (ruler_box_distance(&answer->ruler, feature_bounds(feature)) > survey->horizon ||
        (answer->query->kind == QUERY_RADIUS && exact_is_past_cut(answer, feature))) {
        return false;
    }
    const struct sight *sight = &survey->screen.sight;
    double distance = feature_distance(feature, &answer->ruler);
    if (distance == sight->distance && sight->result) {
        return feature_compare(feature, sight->result) > 0;
    }
    return distance > sight->distance && distance >= survey->searched;
}

static bool keep_out(void *context, const struct feature *feature)
{
    struct survey *survey = context;
    struct cell *cell = &survey->cell;
    if (--survey->visits_left == 0) {
        return false;
    }
    if (!matters(survey, feature)) {
        return true;
    }
    if (survey->screen.sight.result || feature->kind == FEATURE_SHAPE) {
        cell_keep_hidden(cell, &survey->screen, feature);
        survey->horizon = cell_horizon(cell, &survey->screen.sight);
        return cell->outline.count > 0;
    }
    struct point spot = plane_spot(&cell->plane, plane_site(&cell->plane, feature->position));
    double error = plane_error(&cell->plane, cell->extent, point_length(spot));
    return array_push(&survey->bites, (struct bite){spot, survey->screen.sight.distance + error});
}

/* The nearest obstacles cut the most, and hide most of the others. */
static void put_nearest_first(const struct ruler *ruler, struct box *boxes, size_t count)
{
    double least = INFINITY;
    for (size_t i = 0; i < count; i++) {
        struct box box = boxes[i];
        double distance = ruler_box_distance(ruler, box);
        if (distance < least) {
            least = distance;
            boxes[i] = boxes[0];
            boxes[0] = box;
        }
    }
}

/* From open country the horizon takes in whole towns, of which only the near edge matters. */
static bool search_box(struct survey *survey, struct box box)
{
    const struct sight *sight = &survey->screen.sight;
    bool may_quarter = sight->result && survey->quarterings < MAX_QUARTERINGS;
    survey->visits_left = may_quarter ? VISITS_PER_BOX + survey->answer->count : SIZE_MAX;
    bool is_done = survey->source->search(survey->source->context, box, keep_out, survey);
    if (is_done || survey->visits_left > 0) {
        return is_done;
    }
    survey->quarterings++;
    struct point middle = box_centre(box);
    struct box quarters[] = {{box.min_x, box.min_y, middle.x, middle.y},
                             {middle.x, box.min_y, box.max_x, middle.y},
                             {box.min_x, middle.y, middle.x, box.max_y},
                             {middle.x, middle.y, box.max_x, box.max_y}};
    bool ok = true;
    for (size_t i = 0; ok && i < 4; i++) {
        put_nearest_first(&survey->answer->ruler, quarters + i, 4 - i);
        ok = !cell_may_see(&survey->cell, sight, quarters[i]) || search_box(survey, quarters[i]);
    }
    return ok;
}

static bool search_within(struct survey *survey, double distance)
{
    const struct query *query = survey->answer->query;
    struct area area = area_around(query->crs, box_at(query->position), distance);
    struct boxes unknown = {0};
    bool ok = exact_unknown(survey->source, &area, &unknown);
    for (size_t i = 0; ok && i < area.count; i++) {
        ok = search_box(survey, area.parts[i]);
    }
    for (size_t i = 0; ok && i < unknown.count; i++) {
        if (i < SCREEN_MAX_WALLS) {
            put_nearest_first(&survey->answer->ruler, unknown.items + i, unknown.count - i);
        }
        cell_keep_box_hidden(&survey->cell, &survey->screen, unknown.items[i]);
    }
    free(unknown.items);
    survey->searched = distance;
    survey->horizon = cell_horizon(&survey->cell, &survey->screen.sight);
    return ok && survey->cell.outline.count > 0;
}

/* Nearest widens its search by steps, since each neighbour brings the horizon closer. */
static bool keep_others_out(struct survey *survey, double frame)
{
    double ground = ground_distance(survey->answer, frame);
    double step =
        survey->screen.sight.result ? 2 * survey->screen.sight.distance + frame / 256 : ground;
    survey->horizon = cell_horizon(&survey->cell, &survey->screen.sight);
    while (survey->searched < survey->horizon) {
        if (survey->searched == ground ||
            !search_within(survey, lesser(lesser(step, survey->horizon), ground))) {
            return false;
        }
        step *= 2;
    }
    return true;
}

static int compare_bites(const void *a, const void *b)
{
    double left = point_length(((const struct bite *)a)->centre);
    double right = point_length(((const struct bite *)b)->centre);
    return (left > right) - (left < right);
}

static void choose_bites(struct cell *cell, struct bites *bites)
{
    if (bites->count > 1) {
        qsort(bites->items, bites->count, sizeof *bites->items, compare_bites);
    }
    size_t kept = 0;
    for (size_t i = 0; i < bites->count; i++) {
        struct bite bite = bites->items[i];
        if (convex_distance(&cell->outline, bite.centre) >= bite.radius) {
            continue;
        }
        if (kept < MAX_BITES) {
            bites->items[kept++] = bite;
        } else {
            cell_keep_away(cell, bite.centre, bite.radius);
        }
    }
    bites->count = kept;
}

struct region *exact_round_region(const struct answer *answer, const struct feature_source *source)
{
    const struct query *query = answer->query;
    struct plane plane = plane_at(query->crs, query->position);
    double frame = frame_of(answer, &plane);
    if (frame == 0) {
        return NULL;
    }
    struct survey survey = {.answer = answer, .source = source};
    cell_begin(&survey.cell, &plane, frame);
    keep_results(&survey);
    if (!is_full(answer)) {
        look(&survey, (struct sight){.distance = query->radius});
    }
    struct region *region = NULL;
    if (survey.cell.outline.count > 0 &&
        (!isfinite(survey.screen.sight.distance) || keep_others_out(&survey, frame))) {
        if (survey.cell.has_parabolas) {
            convex_simplify(&survey.cell.outline, CORNER_SHARE);
        }
        choose_bites(&survey.cell, &survey.bites);
        region = carve_region(&plane, &survey.cell.outline, &survey.bites, NULL);
    }
    free(survey.bites.items);
    return region;
}
