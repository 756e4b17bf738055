#include "proxy/cache/coverage/scan.h"

#include "evr/base/array.h"

#include <stdlib.h>

typedef bool piece_visitor(void *context, const struct piece *piece, const struct feature *feature);

static bool belongs_to_earlier(const struct piece *piece, const struct feature *feature)
{
    for (const struct piece *earlier = piece - piece->place; earlier < piece; earlier++) {
        if (filter_passes(earlier->segment->provenance.scope->filter, feature)) {
            return true;
        }
    }
    return false;
}

static bool is_of_piece(const struct piece *piece, struct box box, const struct feature *feature)
{
    if (feature->kind == FEATURE_POINT) {
        return box_contains(box, feature->position) && !belongs_to_earlier(piece, feature);
    }
    /* All the segments of a run are sure to have a shape only if it truly meets their box. */
    return box_intersects(box, feature_bounds(feature)) &&
           (!piece->shared ||
            (feature_intersects(feature, piece->box) && !belongs_to_earlier(piece, feature)));
}

/* Lists the features from `start` on whose spots are in the box, and starts loading them. */
static size_t find_near(const struct segment *segment, struct box box, size_t start,
                        const struct feature *near[SEGMENT_FEATURES])
{
    struct spot low = segment_spot(segment, box.min_x, box.min_y);
    struct spot high = segment_spot(segment, box.max_x, box.max_y);
    const struct spot *spots = segment->spots + start;
    size_t left = segment->entry.feature_count - start;
    /* Without branches, so that the compiler tests many at once. */
    uint8_t inside[SEGMENT_FEATURES + 1] = {0};
    for (size_t i = 0; i < (left < SEGMENT_FEATURES ? left : SEGMENT_FEATURES); i++) {
        inside[i] = (spots[i].x >= low.x) & (spots[i].x <= high.x) & (spots[i].y >= low.y) &
                    (spots[i].y <= high.y);
    }
    size_t count = 0;
    for (const uint8_t *at = inside; (at = memchr(at, 1, (size_t)(inside + sizeof inside - at)));
         at++) {
        const struct feature *feature = segment->entry.features[start + (size_t)(at - inside)];
        __builtin_prefetch(feature);
        __builtin_prefetch((const char *)feature + 64);
        __builtin_prefetch((const char *)feature + 128);
        __builtin_prefetch((const char *)feature + 192);
        near[count++] = feature;
    }
    return count;
}

/* `box` lies inside the piece. */
static bool scan_piece(const struct piece *piece, struct box box, piece_visitor *visit,
                       void *context)
{
    const struct segment *segment = piece->segment;
    for (size_t start = 0; start < segment->entry.feature_count; start += SEGMENT_FEATURES) {
        const struct feature *near[SEGMENT_FEATURES];
        size_t count = find_near(segment, box, start, near);
        for (size_t i = 0; i < count; i++) {
            if (is_of_piece(piece, box, near[i]) && !visit(context, piece, near[i])) {
                return false;
            }
        }
    }
    return true;
}

/* A shape, and the run of pieces in which it was met. */
struct sighting {
    const struct feature *feature;
    const struct piece *run;
};

struct answer_scan {
    struct answer *answer;
    struct sighting *items;
    size_t count;
    size_t capacity;
    bool one_run;
};

static bool offer(void *context, const struct piece *piece, const struct feature *feature)
{
    struct answer_scan *scan = context;
    if (feature->kind == FEATURE_SHAPE && !scan->one_run) {
        return array_push(scan, (struct sighting){feature, piece - piece->place});
    }
    return piece->all_pass ? answer_offer_passing(scan->answer, feature)
                           : answer_offer(scan->answer, feature);
}

static int compare_geometries(const struct feature *a, const struct feature *b)
{
    double left = feature_bounds(a).min_x;
    double right = feature_bounds(b).min_x;
    if (a == b || left != right) {
        return (left > right) - (left < right);
    }
    return text_compare(feature_geometry(a), feature_geometry(b));
}

static int compare_sightings(const void *a, const void *b)
{
    const struct sighting *left = a;
    const struct sighting *right = b;
    int order = compare_geometries(left->feature, right->feature);
    return order != 0 ? order : (left->run > right->run) - (left->run < right->run);
}

/*
 * A shape may be met in several runs. A run that has one feature with some geometry has all that
 * matter with it, so each geometry is taken from one run. That needs no ids.
 */
static bool offer_shapes(struct answer_scan *scan)
{
    qsort(scan->items, scan->count, sizeof *scan->items, compare_sightings);
    const struct sighting *first = scan->items;
    for (const struct sighting *at = first; at < scan->items + scan->count; at++) {
        first = compare_geometries(first->feature, at->feature) == 0 ? first : at;
        if (at->run == first->run && !answer_offer(scan->answer, at->feature)) {
            return false;
        }
    }
    return true;
}

static bool scan_if_in_reach(const struct piece *piece, struct answer_scan *scan)
{
    const struct answer *answer = scan->answer;
    /* The run's box decides, so that its pieces' shapes are seen together or not at all. */
    if (isfinite(answer->reach) && ruler_box_distance(&answer->ruler, piece->box) > answer->reach &&
        !piece->shared) {
        return true;
    }
    return scan_piece(piece, piece->box, offer, scan);
}

bool scan_into_answer(const struct cover *cover, struct answer *answer)
{
    struct answer_scan scan = {.answer = answer, .one_run = cover->count == 1};
    /* The piece round the position goes first: what it holds may put others out of reach. */
    size_t centre = 0;
    while (centre + 1 < cover->count && answer->query->kind == QUERY_NEAREST &&
           !box_contains(cover->items[centre].box, answer->query->position)) {
        centre++;
    }
    bool sound = true;
    for (size_t i = 0; sound && i < cover->count; i++) {
        sound = scan_if_in_reach(&cover->items[i == 0 ? centre : i == centre ? 0 : i], &scan);
    }
    if (scan.items) {
        sound = sound && offer_shapes(&scan);
        free(scan.items);
    }
    return sound;
}

struct box_scan {
    const struct filter *filter;
    feature_visitor *visit;
    void *context;
};

static bool pass_on(void *context, const struct piece *piece, const struct feature *feature)
{
    const struct box_scan *scan = context;
    return !(piece->all_pass || filter_passes(scan->filter, feature)) ||
           scan->visit(scan->context, feature);
}

bool scan_box(const struct cover *cover, const struct filter *filter, struct box box,
              feature_visitor *visit, void *context)
{
    struct box_scan scan = {filter, visit, context};
    for (const struct piece *piece = cover->items; piece < cover->items + cover->count; piece++) {
        if (box_intersects(piece->box, box) &&
            !scan_piece(piece, box_intersection(piece->box, box), pass_on, &scan)) {
            return false;
        }
    }
    return true;
}
