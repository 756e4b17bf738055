/*
 * A semantic segment: every feature of a scope that meets a box. Segments are small, so that they
 * need no index of their own and are cheap to copy, and eviction goes by neighbourhoods.
 */
#pragma once

#include "proxy/cache/core/damage.h"
#include "proxy/cache/core/entry.h"
#include "proxy/cache/coverage/scope.h"

#define SEGMENT_FEATURES 128
/* Without fetching ahead, a segment stays what one query asked for, as in Ren and Dunham. */
#define QUERY_SEGMENT_FEATURES 1024

/* A position on a coarse grid over a segment's features, so that a search reads one short array. */
struct spot {
    int16_t x;
    int16_t y;
};

/* Where a segment's data came from. */
struct provenance {
    struct scope *scope;
    enum crs crs;
    struct lifetime lifetime;
    uint64_t version; /* it shows the backend's updates up to this one and no later; or 0 */
    uint64_t fetch;   /* segments with the same number are one consistent reply */
    size_t most;      /* a longer list is split, unless its features lie on top of one another */
};

struct layer;

struct segment {
    struct entry entry;
    struct provenance provenance; /* holds a reference to the scope */
    struct layer *layer;          /* while it is stored */
    struct spot *spots;           /* parallel to the features; all 0 if there are shapes */
    struct point spot_origin;
    struct point spot_scale;
    double spacing; /* the usual length between neighbours; 0 if unknown */
    bool has_shapes;
};

static inline struct segment *segment_of(struct entry *entry)
{
    return (struct segment *)entry;
}

/* Rounding keeps order, so the spot of a point in a box lies between those of its corners. */
static inline struct spot segment_spot(const struct segment *segment, double x, double y)
{
    x = (x - segment->spot_origin.x) * segment->spot_scale.x;
    y = (y - segment->spot_origin.y) * segment->spot_scale.y;
    return (struct spot){(int16_t)lesser(greater(x, -1), INT16_MAX),
                         (int16_t)lesser(greater(y, -1), INT16_MAX)};
}

/*
 * Appends segments that tile the box, holding those of the features that meet it. False without
 * memory; what it appended until then is sound.
 */
bool segments_make(struct entry_list *out, const struct provenance *provenance, struct box box,
                   struct feature *const *features, size_t count);

/* Whether the damage reaches its box or one of its shapes. */
bool segment_is_damaged(const struct segment *segment, const struct damage *damage);

/*
 * Decomposition: appends what is left of the segment outside the damage, and outside the bounds of
 * its shapes that the damage reaches. Without memory, it appends less.
 */
void segment_cut(const struct segment *segment, const struct damage *damage,
                 struct entry_list *out);
