#include "proxy/cache/coverage/segment.h"

#include "evr/base/array.h"
#include "proxy/cache/coverage/grid.h"
#include "proxy/cache/coverage/layer.h"

#include <stdlib.h>

#define MAX_SPLIT_DEPTH 64
/* A cut that would leave more parts than this leaves none. */
#define MAX_CUT_PARTS 24

static void destroy(struct entry *entry)
{
    scope_release(segment_of(entry)->provenance.scope);
    free(entry);
}

static const struct entry_kind segment_kind = {layer_unlink, destroy};

static double spacing_of(enum crs crs, struct box extent, size_t count)
{
    if (count < 2) {
        return 0;
    }
    double spacing = sqrt(box_size(extent) * grid_aspect(crs, extent) / (double)count);
    spacing = greater(spacing, grid_side(crs, extent) / (double)count);
    return crs == CRS_LONLAT ? spacing * METRES_PER_DEGREE : spacing;
}

static void mark_spots(struct segment *segment, struct box extent)
{
    if (segment->has_shapes || box_is_empty(extent)) {
        return; /* With a scale of 0, every search meets every spot. */
    }
    segment->spot_origin = (struct point){extent.min_x, extent.min_y};
    segment->spot_scale = (struct point){(INT16_MAX - 1) / greater(box_width(extent), 1e-9),
                                         (INT16_MAX - 1) / greater(box_height(extent), 1e-9)};
    for (size_t i = 0; i < segment->entry.feature_count; i++) {
        struct point position = segment->entry.features[i]->position;
        segment->spots[i] = segment_spot(segment, position.x, position.y);
    }
}

static void take_features(struct segment *segment, struct feature *const *features, size_t count)
{
    struct box extent = BOX_EMPTY;
    for (size_t i = 0; i < count; i++) {
        const struct feature *feature = features[i];
        segment->entry.features[i] = feature_retain(feature);
        segment->has_shapes |= feature->kind != FEATURE_POINT;
        extent = box_union(extent, feature_bounds(feature));
    }
    struct box box = segment->entry.box;
    segment->entry.feature_count = count;
    mark_spots(segment, extent);
    segment->entry.ground = (struct area){{box_union(box, extent)}, 1};
    segment->spacing = spacing_of(segment->provenance.crs, box_intersection(box, extent), count);
}

static bool append_segment(struct entry_list *out, const struct provenance *provenance,
                           struct box box, struct feature *const *features, size_t count)
{
    size_t spot_count = count + count % 2; /* keeps the pointers after them aligned */
    size_t size =
        sizeof(struct segment) + spot_count * sizeof(struct spot) + count * sizeof *features;
    struct segment *segment = array_reserve(out, out->count + 1) ? calloc(1, size) : NULL;
    if (!segment) {
        return false;
    }
    segment->provenance = *provenance;
    scope_retain(provenance->scope);
    segment->spots = (struct spot *)(segment + 1);
    struct entry *entry = &segment->entry;
    atomic_init(&entry->references, 1);
    entry->kind = &segment_kind;
    entry->evidence = EVIDENCE_COVERAGE;
    entry->box = box;
    entry->lifetime = provenance->lifetime;
    entry->features = (struct feature **)(segment->spots + spot_count);
    entry->bytes = allocation_bytes(size);
    take_features(segment, features, count);
    out->items[out->count++] = entry;
    return true;
}

/* Moves the features that meet the box to the front. A shape's bounds decide: extras do no harm. */
static size_t gather(struct feature **features, size_t count, struct box box)
{
    size_t kept = 0;
    for (size_t i = 0; i < count; i++) {
        struct feature *feature = features[i];
        if (box_intersects(feature_bounds(feature), box)) {
            features[i] = features[kept];
            features[kept++] = feature;
        }
    }
    return kept;
}

static bool find_split(enum crs crs, struct box box, struct feature *const *features, size_t count,
                       struct box halves[2])
{
    struct box centres = BOX_EMPTY;
    for (size_t i = 0; i < count; i++) {
        struct box inside = box_intersection(feature_bounds(features[i]), box);
        centres = box_union(centres, box_at(box_centre(inside)));
    }
    if (!grid_split(crs, box, centres, halves)) {
        return false;
    }
    size_t in_both = 0;
    for (size_t i = 0; i < count; i++) {
        struct box bounds = feature_bounds(features[i]);
        in_both += box_intersects(bounds, halves[0]) && box_intersects(bounds, halves[1]);
    }
    return in_both <= count / 4;
}

static bool tile(struct entry_list *out, const struct provenance *provenance, struct box box,
                 struct feature **features, size_t count, int depth)
{
    count = gather(features, count, box);
    struct box halves[2];
    if (count <= provenance->most || depth == MAX_SPLIT_DEPTH ||
        !find_split(provenance->crs, box, features, count, halves)) {
        return append_segment(out, provenance, box, features, count);
    }
    return tile(out, provenance, halves[0], features, count, depth + 1) &&
           tile(out, provenance, halves[1], features, count, depth + 1);
}

bool segments_make(struct entry_list *out, const struct provenance *provenance, struct box box,
                   struct feature *const *features, size_t count)
{
    if (count == 0) {
        return append_segment(out, provenance, box, features, 0);
    }
    struct feature **own = malloc(count * sizeof *own);
    if (!own) {
        return false;
    }
    memcpy(own, features, count * sizeof *own);
    bool made = tile(out, provenance, box, own, count, 0);
    free(own);
    return made;
}

static bool is_damaged_shape(const struct feature *feature, const struct damage *damage)
{
    return feature->kind == FEATURE_SHAPE && damage_touches_box(damage, feature_bounds(feature));
}

bool segment_is_damaged(const struct segment *segment, const struct damage *damage)
{
    const struct entry *entry = &segment->entry;
    for (size_t i = 0; segment->has_shapes && i < entry->feature_count; i++) {
        if (is_damaged_shape(entry->features[i], damage)) {
            return true;
        }
    }
    return damage_touches_box(damage, entry->box);
}

void segment_cut(const struct segment *segment, const struct damage *damage, struct entry_list *out)
{
    const struct entry *entry = &segment->entry;
    struct box_list parts = {0};
    bool sound = array_push(&parts, entry->box);
    for (size_t i = 0; sound && i < damage->count; i++) {
        sound = box_list_subtract(&parts, damage->boxes[i]);
    }
    for (size_t i = 0; sound && segment->has_shapes && i < entry->feature_count; i++) {
        if (is_damaged_shape(entry->features[i], damage)) {
            sound = box_list_subtract(&parts, feature_bounds(entry->features[i]));
        }
    }
    for (size_t i = 0; sound && parts.count <= MAX_CUT_PARTS && i < parts.count; i++) {
        sound = segments_make(out, &segment->provenance, parts.items[i], entry->features,
                              entry->feature_count);
    }
    free(parts.items);
}
