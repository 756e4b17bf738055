/* Reading, ordering and writing features. feature_build.c makes them. */
#include "evr/query/feature.h"

#include "evr/base/array.h"
#include "evr/base/json.h"
#include "evr/base/number.h"
#include "evr/query/feature_layout.h"
#include "evr/query/selection.h"

#include <stdlib.h>

struct feature *feature_retain(const struct feature *feature)
{
    struct feature *counted = (struct feature *)feature;
    atomic_fetch_add_explicit(&counted->references, 1, memory_order_relaxed);
    return counted;
}

void feature_release(const struct feature *feature)
{
    struct feature *counted = (struct feature *)feature;
    if (!counted || atomic_fetch_sub(&counted->references, 1) > 1) {
        return;
    }
    if (counted->kind == FEATURE_SHAPE) {
        shape_free(counted->shape);
    }
    free(counted);
}

struct text feature_id(const struct feature *feature)
{
    if (feature->id_length == 0) {
        return (struct text){0};
    }
    return (struct text){feature->json + TEXT(FEATURE_OPENING FEATURE_ID).length,
                         feature->id_length};
}

struct text feature_geometry(const struct feature *feature)
{
    size_t at = TEXT(FEATURE_OPENING FEATURE_GEOMETRY).length;
    at += feature->id_length > 0 ? TEXT(FEATURE_ID).length + feature->id_length : 0;
    struct json_cursor cursor = {feature->json + at, feature->json + feature->length};
    struct text geometry = {0};
    json_next_item(&cursor, &geometry);
    return geometry;
}

struct text feature_properties(const struct feature *feature)
{
    return (struct text){feature->json + feature->properties_at,
                         feature->length - feature->properties_at - 1};
}

struct box feature_bounds(const struct feature *feature)
{
    if (feature->kind == FEATURE_POINT) {
        return box_at(feature->position);
    }
    return feature->kind == FEATURE_SHAPE ? shape_bounds(feature->shape) : BOX_EMPTY;
}

bool feature_intersects(const struct feature *feature, struct box box)
{
    if (feature->kind == FEATURE_POINT) {
        return box_contains(box, feature->position);
    }
    return feature->kind == FEATURE_SHAPE && shape_intersects(feature->shape, box);
}

double feature_distance(const struct feature *feature, const struct ruler *ruler)
{
    if (feature->kind == FEATURE_POINT) {
        return ruler_distance(ruler, feature->position);
    }
    return feature->kind == FEATURE_SHAPE ? shape_distance(feature->shape, ruler) : INFINITY;
}

static bool is_integer(struct text number)
{
    return number.bytes && !memchr(number.bytes, '.', number.length) &&
           !memchr(number.bytes, 'e', number.length) && !memchr(number.bytes, 'E', number.length);
}

static int compare_numbers(struct text a, struct text b)
{
    double left = 0;
    double right = 0;
    json_read_number(a, &left);
    json_read_number(b, &right);
    if (left != right || fabs(left) < 0x1p53 || !is_integer(a) || !is_integer(b)) {
        return (left > right) - (left < right);
    }
    /* Integers this large share a double with their neighbours, so their digits decide. */
    int order = a.length != b.length ? (a.length > b.length ? 1 : -1) : text_compare(a, b);
    return left < 0 ? -order : order;
}

int feature_compare_ids(struct text a, struct text b)
{
    enum id_class left = id_class_of(a);
    enum id_class right = id_class_of(b);
    if (left != right || left == ID_ABSENT) {
        return (int)left - (int)right;
    }
    return left == ID_NUMBER ? compare_numbers(a, b) : json_compare_strings(a, b);
}

int feature_compare(const struct feature *a, const struct feature *b)
{
    if (a->id_rank != b->id_rank) {
        return a->id_rank < b->id_rank ? -1 : 1;
    }
    int order = feature_compare_ids(feature_id(a), feature_id(b));
    return order != 0 ? order : text_compare(feature_json(a), feature_json(b));
}

static void write_selected(struct buffer *out, struct text properties, const char *selection)
{
    struct text separator = TEXT("");
    buffer_append_char(out, '{');
    for (struct text rest = text_of(selection), name; selection_next(&rest, &name);) {
        struct text value = json_member(properties, name);
        if (value.bytes) {
            buffer_append(out, separator);
            json_write_string(out, name);
            buffer_append_char(out, ':');
            buffer_append(out, value);
            separator = TEXT(",");
        }
    }
    buffer_append_char(out, '}');
}

void feature_write(struct buffer *out, const struct feature *feature, const char *selection,
                   double distance)
{
    if (selection) {
        buffer_append(out, (struct text){feature->json, feature->properties_at});
        write_selected(out, feature_properties(feature), selection);
    } else {
        buffer_append(out, (struct text){feature->json, feature->length - 1});
    }
    if (isfinite(distance)) {
        buffer_append(out, TEXT(",\"distance\":"));
        number_write(out, distance);
    }
    buffer_append_char(out, '}');
}

size_t feature_bytes(const struct feature *feature)
{
    return allocation_bytes(feature_allocation_size(feature->length)) +
           (feature->kind == FEATURE_SHAPE ? shape_bytes(feature->shape) : 0);
}

bool feature_list_add(struct feature_list *list, struct feature *feature)
{
    if (array_push(list, feature)) {
        return true;
    }
    feature_release(feature);
    return false;
}

void feature_list_free(struct feature_list *list)
{
    for (size_t i = 0; i < list->count; i++) {
        feature_release(list->items[i]);
    }
    free(list->items);
    *list = (struct feature_list){0};
}
