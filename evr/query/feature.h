/*
 * A GeoJSON feature, kept as the bytes that an answer will carry. Values keep the backend's
 * digits and escapes; white space is dropped and the members stand in a fixed order: type, id,
 * geometry, any others, properties. Immutable and counted, so threads and caches share it.
 */
#pragma once

#include "evr/base/buffer.h"
#include "evr/base/error.h"
#include "evr/geo/shape.h"

#include <stdatomic.h>
#include <stdint.h>

enum feature_kind {
    FEATURE_POINT,
    FEATURE_SHAPE,    /* any other geometry */
    FEATURE_UNPLACED, /* a null or empty geometry: no spatial query finds it */
};

struct feature {
    union {
        struct point position; /* FEATURE_POINT */
        struct shape *shape;   /* FEATURE_SHAPE */
    };
    uint64_t id_rank; /* where two ranks differ, they order the ids */
    atomic_uint references;
    uint32_t length;
    uint32_t properties_at;
    uint16_t id_length;
    uint8_t kind; /* enum feature_kind */
    char json[];
};

/* From a Feature object that has passed json_check. The caller holds the one reference. */
struct feature *feature_parse(struct text object, struct error *error);

/* From checked JSON values, each of which may be the absent slice. */
struct feature *feature_assemble(struct text id, struct text geometry, struct text properties,
                                 struct error *error);

/* A copy with the members of a checked JSON object set among its properties. */
struct feature *feature_with_properties(const struct feature *feature, struct text changes,
                                        struct error *error);

/* A copy with only the selected properties (selection.h). */
struct feature *feature_select(const struct feature *feature, const char *selection,
                               struct error *error);

struct feature *feature_retain(const struct feature *feature);
void feature_release(const struct feature *feature); /* takes NULL */

static inline struct text feature_json(const struct feature *feature)
{
    return (struct text){feature->json, feature->length};
}

/* JSON values inside the feature. The id is the absent slice if it has none. */
struct text feature_id(const struct feature *feature);
struct text feature_geometry(const struct feature *feature);
struct text feature_properties(const struct feature *feature);

/* BOX_EMPTY if it is unplaced. */
struct box feature_bounds(const struct feature *feature);
bool feature_intersects(const struct feature *feature, struct box box);
/* INFINITY if it is unplaced. */
double feature_distance(const struct feature *feature, const struct ruler *ruler);

/* Orders JSON ids: numbers by value, then strings by bytes, then the absent id. */
int feature_compare_ids(struct text a, struct text b);

/* The order of answers: by id; equal ids by their bytes. */
int feature_compare(const struct feature *a, const struct feature *b);

/* Appends the feature with the selected properties, and a `distance` member unless it is NAN. */
void feature_write(struct buffer *out, const struct feature *feature, const char *selection,
                   double distance);

/* The memory that it occupies. */
size_t feature_bytes(const struct feature *feature);

/* Holds one reference to each item. Start from {0}. */
struct feature_list {
    struct feature **items;
    size_t count;
    size_t capacity;
};

/* Takes over the caller's reference, also when it fails for lack of memory. */
bool feature_list_add(struct feature_list *list, struct feature *feature);
void feature_list_free(struct feature_list *list);

/* Returns false to stop a search. */
typedef bool feature_visitor(void *context, const struct feature *feature);
