/* Evaluates a query on the segments that are known, and finds what is missing. */
#include "proxy/cache/coverage/scan.h"
#include "proxy/cache/lookup/work.h"

/* In spacings per root of k: half again the expected distance, so the first circle mostly does. */
#define FIRST_CIRCLE 0.85
#define CIRCLE_GROWTH 4

/* The corners of a circle's box do not matter. */
static void drop_far_gaps(struct lookup_work *work, double reach)
{
    struct box_list *gaps = &work->cover.gaps;
    const struct ruler *ruler = &work->lookup->result.answer.ruler;
    for (size_t i = gaps->count; isfinite(reach) && i-- > 0;) {
        if (ruler_box_distance(ruler, gaps->items[i]) > reach) {
            gaps->items[i] = gaps->items[--gaps->count];
        }
    }
}

bool survey_cover(struct lookup_work *work, const struct survey *survey)
{
    struct probe probe = work_probe(work);
    work->update_count = work->lookup->space->update_count;
    bool found = cover_find(&work->cover, &probe, &survey->area);
    drop_far_gaps(work, survey->reach);
    return found;
}

static bool cover_under_lock(struct lookup_work *work, const struct survey *survey)
{
    struct reader *reader = work_read_lock(work);
    bool found = survey_cover(work, survey);
    cache_read_unlock(reader);
    return found;
}

static bool scan(struct lookup_work *work, struct survey *survey)
{
    size_t most = work->warned ? 0 : work->lookup->options.max_scan;
    size_t features = 0;
    for (size_t i = 0; most > 0 && i < work->cover.count; i++) {
        features += work->cover.items[i].segment->entry.feature_count;
    }
    survey->heavy = features > most;
    work->warned |= survey->heavy;
    return survey->heavy || scan_into_answer(&work->cover, &work->lookup->result.answer);
}

/* A first circle from the spacing of the features round the position; 0 if that is not covered. */
static double first_radius(const struct lookup_work *work)
{
    const struct query *query = work->lookup->query;
    if (work->cover.count == 0) {
        return 0;
    }
    const struct segment *segment = work->cover.items[0].segment;
    double spacing = segment->spacing;
    if (spacing == 0) {
        double side = grid_side(query->crs, segment->entry.box);
        spacing = side * (query->crs == CRS_LONLAT ? METRES_PER_DEGREE : 1) / 4;
    }
    double radius = spacing * FIRST_CIRCLE * sqrt((double)query_nearest_count(query));
    return greater(radius, 1e-9);
}

static bool covers_footprint(const struct area *area, const struct area *footprint)
{
    for (size_t i = 0; i < footprint->count; i++) {
        if (i >= area->count || !box_covers(area->parts[i], footprint->parts[i])) {
            return false;
        }
    }
    return true;
}

/* Widens a circle until it reaches the k-th candidate, the cap, the world's end or a gap. */
static bool survey_nearest(struct lookup_work *work, struct survey *survey)
{
    const struct query *query = work->lookup->query;
    struct answer *answer = &work->lookup->result.answer;
    survey->area = (struct area){{box_at(query->position)}, 1};
    if (!cover_under_lock(work, survey)) {
        return false;
    }
    for (double radius = first_radius(work);;) {
        radius = lesser(radius, query->radius);
        survey->area = area_around(query->crs, box_at(query->position), radius);
        answer_restart(answer);
        if (!cover_under_lock(work, survey) || !scan(work, survey)) {
            return false;
        }
        if (survey->heavy) {
            return true;
        }
        drop_far_gaps(work, answer->reach);
        bool full = answer->count == query_nearest_count(query);
        if (answer->reach <= radius || covers_footprint(&survey->area, &answer->footprint) ||
            (work->cover.gaps.count > 0 && answer->reach > radius * CIRCLE_GROWTH)) {
            survey->reach = answer->reach;
            survey->guessing = !full;
            return true;
        }
        radius = full ? answer->reach : greater(radius * CIRCLE_GROWTH, 1e-9);
    }
}

bool survey_run(struct lookup_work *work, struct survey *survey)
{
    struct lookup *lookup = work->lookup;
    struct answer *answer = &lookup->result.answer;
    answer_restart(answer);
    *survey = (struct survey){.area = answer->footprint, .reach = answer->reach};
    if (lookup->query->kind == QUERY_NEAREST) {
        return survey_nearest(work, survey);
    }
    return cover_under_lock(work, survey) &&
           (work->cover.gaps.count > 0 || lookup->options.seeding || scan(work, survey));
}
