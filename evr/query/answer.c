#include "evr/query/answer.h"

#include "evr/base/array.h"
#include "evr/query/pairs.h"

#include <stdlib.h>

#define INSERTION_SORT_LIMIT 24

void answer_begin(struct answer *answer, const struct query *query)
{
    *answer = (struct answer){
        .query = query,
        .footprint = query_footprint(query),
        .ruler = ruler_at(query->crs, query->position),
    };
    answer_restart(answer);
}

void answer_restart(struct answer *answer)
{
    const struct query *query = answer->query;
    bool measures = query->kind == QUERY_RADIUS || query->kind == QUERY_NEAREST;
    answer->reach = measures ? query->radius : INFINITY;
    answer->count = answer->pairs.count = answer->matched = 0;
    answer->failed = false;
}

/* Outside nearest, every distance is 0. */
static inline int compare(const struct match *a, const struct match *b)
{
    if (a->distance != b->distance) {
        return a->distance < b->distance ? -1 : 1;
    }
    return feature_compare(a->feature, b->feature);
}

static int compare_for_sort(const void *a, const void *b)
{
    return compare(a, b);
}

static void sort(struct match *items, size_t count)
{
    if (count > INSERTION_SORT_LIMIT) {
        qsort(items, count, sizeof *items, compare_for_sort);
        return;
    }
    for (size_t i = 1; i < count; i++) {
        struct match moving = items[i];
        size_t at = i;
        for (; at > 0 && compare(&moving, &items[at - 1]) < 0; at--) {
            items[at] = items[at - 1];
        }
        items[at] = moving;
    }
}

/* A full answer is a heap with its last match on top. */
static void sift_down(struct match *items, size_t count, size_t at)
{
    struct match moving = items[at];
    for (size_t child; (child = 2 * at + 1) < count; at = child) {
        child += child + 1 < count && compare(&items[child + 1], &items[child]) > 0;
        if (compare(&items[child], &moving) <= 0) {
            break;
        }
        items[at] = items[child];
    }
    items[at] = moving;
}

static size_t most_matches(const struct query *query)
{
    if (query->kind == QUERY_NEAREST) {
        return query_nearest_count(query);
    }
    return query->kind == QUERY_PAIRS ? QUERY_NO_LIMIT : query->limit;
}

static bool keep(struct answer *answer, struct match match)
{
    size_t most = most_matches(answer->query);
    answer->matched++;
    if (answer->count < most) {
        if (!array_push(answer, match)) {
            answer->failed = true;
            return false;
        }
        for (size_t at = answer->count == most ? most / 2 : 0; at-- > 0;) {
            sift_down(answer->items, most, at);
        }
    } else if (most > 0 && compare(&match, &answer->items[0]) < 0) {
        answer->items[0] = match;
        sift_down(answer->items, most, 0);
    }
    if (answer->query->kind == QUERY_NEAREST && answer->count == most && most > 0) {
        answer->reach = answer->items[0].distance;
    }
    return true;
}

static bool is_in_footprint(const struct answer *answer, const struct feature *feature)
{
    const struct area *area = &answer->footprint;
    return (area->count > 0 && feature_intersects(feature, area->parts[0])) ||
           (area->count > 1 && feature_intersects(feature, area->parts[1]));
}

/* The tests run from the cheapest to the dearest. */
static bool offer(struct answer *answer, const struct feature *feature, const struct filter *filter)
{
    enum query_kind kind = answer->query->kind;
    struct match match = {feature, 0};
    if (kind != QUERY_RADIUS && kind != QUERY_NEAREST) {
        bool belongs = is_in_footprint(answer, feature) && filter_passes(filter, feature);
        return belongs ? keep(answer, match) : !answer->failed;
    }
    if (feature->kind == FEATURE_UNPLACED ||
        ruler_box_distance(&answer->ruler, feature_bounds(feature)) > answer->reach ||
        !filter_passes(filter, feature)) {
        return !answer->failed;
    }
    double distance = feature_distance(feature, &answer->ruler);
    match.distance = kind == QUERY_NEAREST ? distance : 0;
    return distance <= answer->reach ? keep(answer, match) : !answer->failed;
}

bool answer_offer(struct answer *answer, const struct feature *feature)
{
    return offer(answer, feature, answer->query->filter);
}

bool answer_offer_passing(struct answer *answer, const struct feature *feature)
{
    return offer(answer, feature, NULL);
}

bool answer_finish(struct answer *answer, size_t max_items, struct error *error)
{
    if (answer->failed) {
        return error_memory(error);
    }
    if (answer->count > max_items) {
        return error_set(error, ERROR_TOO_LARGE,
                         "the answer has %zu features, over the limit of %zu; ask for a smaller "
                         "area, or add a filter or a limit",
                         answer->count, max_items);
    }
    sort(answer->items, answer->count);
    return answer->query->kind != QUERY_PAIRS || pairs_find(answer, max_items, error);
}

bool answer_adopt(struct answer *answer, struct feature *const *features, size_t count,
                  struct error *error)
{
    if (!array_reserve(answer, count)) {
        return error_memory(error);
    }
    bool nearest = answer->query->kind == QUERY_NEAREST;
    for (size_t i = 0; i < count; i++) {
        double distance = nearest ? feature_distance(features[i], &answer->ruler) : 0;
        answer->items[i] = (struct match){features[i], distance};
        answer->reach = nearest && i + 1 == most_matches(answer->query) ? distance : answer->reach;
    }
    answer->count = answer->matched = count;
    return true;
}

static void write_id(struct buffer *out, const struct feature *feature)
{
    struct text id = feature_id(feature);
    buffer_append(out, id.bytes ? id : TEXT("null"));
}

static void write_pairs(struct buffer *out, const struct answer *answer)
{
    buffer_append(out, TEXT(",\"pairs\":["));
    for (size_t i = 0; i < answer->pairs.count; i++) {
        buffer_append(out, i > 0 ? TEXT(",[") : TEXT("["));
        write_id(out, answer->items[answer->pairs.items[i].first].feature);
        buffer_append_char(out, ',');
        write_id(out, answer->items[answer->pairs.items[i].second].feature);
        buffer_append_char(out, ']');
    }
    buffer_append_char(out, ']');
}

void answer_write_members(struct buffer *out, const struct answer *answer)
{
    /* Room for the caller's members too, so that most replies take one allocation. */
    size_t size = 128;
    for (size_t i = 0; i < answer->count; i++) {
        size += answer->items[i].feature->length + 1;
    }
    buffer_reserve(out, size);
    const struct query *query = answer->query;
    buffer_append(out, TEXT("\"type\":\"FeatureCollection\",\"features\":["));
    for (size_t i = 0; i < answer->count; i++) {
        const struct feature *feature = answer->items[i].feature;
        buffer_append(out, i > 0 ? TEXT(",") : TEXT(""));
        feature_write(out, feature, query->properties,
                      query->wants_distance ? feature_distance(feature, &answer->ruler) : NAN);
    }
    buffer_append_char(out, ']');
    if (query->kind == QUERY_PAIRS) {
        write_pairs(out, answer);
    }
}

/* At least the distance from the ruler's origin to any point of the box. */
static double farthest_in(const struct ruler *ruler, struct box box)
{
    struct point origin = ruler->origin;
    double dx = greater(box.max_x - origin.x, origin.x - box.min_x);
    double dy = greater(box.max_y - origin.y, origin.y - box.min_y);
    if (ruler->crs == CRS_PLANAR) {
        return hypot(dx, dy);
    }
    double greatest_cosine = lesser(ruler->cos_latitude + dy * RADIANS_PER_DEGREE, 1);
    return hypot(dx * greatest_cosine, dy) * RADIANS_PER_DEGREE * EARTH_RADIUS_M;
}

struct area answer_ground(const struct answer *answer, struct box positions)
{
    const struct query *query = answer->query;
    double reach = INFINITY;
    if (query->kind == QUERY_NEAREST && answer->count > 0 &&
        answer->count == query_nearest_count(query)) {
        reach = answer->items[answer->count - 1].distance + farthest_in(&answer->ruler, positions);
    }
    return query_ground(query, positions, reach);
}

void answer_free(struct answer *answer)
{
    free(answer->items);
    free(answer->pairs.items);
    *answer = (struct answer){0};
}
