/* GeoJSON, and sequences of it (RFC 8142, or one value to a line). */
#include "evr/base/array.h"
#include "evr/base/json.h"
#include "evr/base/number.h"
#include "upstream/store/data_reader.h"

#include <ctype.h>

/* The members that matter, found in one pass: a collection's `features` are long to skip. */
struct object {
    struct text whole;
    struct text type;
    struct text id;
    struct text geometry;
    struct text properties;
    struct text features;
    struct text crs;
    struct text matched;
    struct text exceeded;
    bool repeats_features;
};

static struct text *slot_for(struct object *object, struct text name)
{
    const struct {
        struct text name;
        struct text *slot;
    } slots[] = {
        {TEXT("type"), &object->type},
        {TEXT("id"), &object->id},
        {TEXT("geometry"), &object->geometry},
        {TEXT("properties"), &object->properties},
        {TEXT("features"), &object->features},
        {TEXT("crs"), &object->crs},
        {TEXT("numberMatched"), &object->matched},
        {TEXT("totalFeatures"), &object->matched},
        {TEXT("exceededTransferLimit"), &object->exceeded},
    };
    for (size_t i = 0; i < ARRAY_LENGTH(slots); i++) {
        if (json_compare_string(name, slots[i].name) == 0) {
            return slots[i].slot;
        }
    }
    return NULL;
}

static struct object object_of(struct text whole)
{
    struct object object = {.whole = whole};
    struct json_cursor cursor = json_members(whole);
    for (struct text name, value; json_next_member(&cursor, &name, &value);) {
        struct text *slot = slot_for(&object, name);
        if (slot && !slot->bytes) {
            *slot = value;
        } else if (slot == &object.features) {
            object.repeats_features = true;
        }
    }
    return object;
}

static bool has_type(const struct object *object, const char *type)
{
    return json_kind_of(object->type) == JSON_KIND_STRING &&
           json_compare_string(object->type, text_of(type)) == 0;
}

static bool fail_at(const struct data_reader *reader, struct text value)
{
    error_prefix(reader->error, "line %zu", text_file_line(reader->text, value.bytes));
    return false;
}

/* WGS 84, and the datums within a metre or two of it, by the number that ends their name. */
static bool is_degrees(struct text name)
{
    static const uint64_t codes[] = {4326, 4979, 4258, 4937, 4269, 6318, 4617, 4283,
                                     7844, 4167, 4171, 4674, 4490, 4612, 6668};
    size_t end = name.length - (json_kind_of(name) == JSON_KIND_STRING);
    size_t start = end;
    while (start > 0 && isdigit((unsigned char)name.bytes[start - 1])) {
        start--;
    }
    uint64_t code = 0;
    number_parse_count((struct text){name.bytes + start, end - start}, &code);
    for (size_t i = 0; i < ARRAY_LENGTH(codes); i++) {
        if (code == codes[i]) {
            return true;
        }
    }
    return code == 84 || code == 83 || memmem(name.bytes, name.length, "CRS84", 5);
}

/* From the `crs` member of the 2008 specification, or a plain name. Absent if it says nothing. */
static struct text crs_label(struct text crs)
{
    static const char *const pointers[] = {"", "/properties/name", "/properties/code",
                                           "/properties/urn", "/properties/href"};
    for (size_t i = 0; crs.bytes && i < ARRAY_LENGTH(pointers); i++) {
        struct text label = json_pointer(crs, text_of(pointers[i]));
        if (json_kind_of(label) == JSON_KIND_STRING || json_kind_of(label) == JSON_KIND_NUMBER) {
            return label;
        }
    }
    return (struct text){0};
}

static bool check_crs(const struct data_reader *reader, struct text crs)
{
    struct text label = crs_label(crs);
    return !label.bytes || reader->options->crs == CRS_PLANAR || is_degrees(label) ||
           error_set(reader->error, ERROR_INVALID,
                     "the crs %.*s is not WGS 84 longitude and latitude; use --crs planar for "
                     "projected coordinates, or convert with `ogr2ogr -t_srs EPSG:4326`",
                     TEXT_SHOWN(label));
}

static bool refuse_object(const struct data_reader *reader, const struct object *object)
{
    struct error *error = reader->error;
    struct text failure = json_member(object->whole, TEXT("error"));
    if (json_member(object->whole, TEXT("attributes")).bytes) {
        return error_set(error, ERROR_INVALID,
                         "this is Esri JSON, not GeoJSON; ask the server for f=geojson, or convert "
                         "with `ogr2ogr -f GeoJSON`");
    }
    if (json_member(object->whole, TEXT("currentVersion")).bytes) {
        return error_set(error, ERROR_INVALID,
                         "this describes an ArcGIS service and holds no features; use "
                         "--upstream arcgis:URL");
    }
    if (failure.bytes) {
        return error_set(error, ERROR_INVALID, "this is a server's error, not GeoJSON: %.*s",
                         TEXT_SHOWN(failure));
    }
    if (object->type.bytes) {
        return error_set(error, ERROR_INVALID, "a GeoJSON Feature was expected, not the type %.*s",
                         TEXT_SHOWN(object->type));
    }
    return error_set(error, ERROR_INVALID,
                     "a GeoJSON Feature was expected: an object with `type` and `geometry`");
}

/* An id that GeoJSON does not allow, such as MongoDB's {"$oid": ...}, is kept as a string. */
static struct feature *parse_with_id(const struct object *object, struct text id,
                                     struct error *error)
{
    enum json_kind kind = json_kind_of(id);
    if (kind <= JSON_KIND_NULL || kind == JSON_KIND_NUMBER || kind == JSON_KIND_STRING) {
        return id.bytes == object->id.bytes
                   ? feature_parse(object->whole, error)
                   : data_feature_with_id(object->whole, id.bytes ? id : TEXT("null"), error);
    }
    struct buffer compact = {0};
    struct buffer string = {0};
    struct feature *feature = NULL;
    json_write_compact(&compact, id);
    json_write_string(&string, buffer_text(&compact));
    if (compact.failed || string.failed) {
        error_memory(error);
    } else {
        feature = data_feature_with_id(object->whole, buffer_text(&string), error);
    }
    buffer_free(&compact);
    buffer_free(&string);
    return feature;
}

static bool is_geometry(const struct object *object)
{
    return object->type.bytes && (json_member(object->whole, TEXT("coordinates")).bytes ||
                                  has_type(object, "GeometryCollection"));
}

static struct feature *make_feature(const struct data_reader *reader, const struct object *object)
{
    const char *id_property = reader->options->id_column;
    if (has_type(object, "Feature")) {
        struct text id =
            id_property ? json_member(object->properties, text_of(id_property)) : object->id;
        if (id_property && !id.bytes && reader->features->count == 0) {
            error_format(reader->error, ERROR_INVALID, "there is no property '%.80s' for `id`",
                         id_property);
            return NULL;
        }
        return parse_with_id(object, id, reader->error);
    }
    if (is_geometry(object)) {
        return feature_assemble((struct text){0}, object->whole, (struct text){0}, reader->error);
    }
    refuse_object(reader, object);
    return NULL;
}

static bool read_feature(const struct data_reader *reader, const struct object *object)
{
    if (!check_crs(reader, object->crs) ||
        !check_crs(reader, json_member(object->geometry, TEXT("crs")))) {
        return fail_at(reader, object->whole);
    }
    struct feature *feature = make_feature(reader, object);
    return (feature && data_reader_add(reader, feature)) || fail_at(reader, object->whole);
}

static bool read_features(const struct data_reader *reader, struct text array)
{
    struct json_cursor cursor = json_items(array);
    for (struct text item; json_next_item(&cursor, &item);) {
        struct object object = object_of(item);
        if (!read_feature(reader, &object)) {
            return false;
        }
    }
    return true;
}

static void warn_of_collection(const struct data_reader *reader, const struct object *object)
{
    const struct warnings *warnings = &reader->options->warnings;
    struct text label = crs_label(object->crs);
    if (label.bytes && reader->options->crs == CRS_PLANAR && is_degrees(label)) {
        warnings_report(warnings, reader->name,
                        "the crs is in degrees, so with --crs planar all sizes are in degrees too");
    }
    double matched = 0;
    struct text exceeded = json_member(object->properties, TEXT("exceededTransferLimit"));
    if ((json_read_number(object->matched, &matched) &&
         matched > (double)reader->features->count) ||
        text_is(object->exceeded, "true") || text_is(exceeded, "true")) {
        warnings_report(warnings, reader->name,
                        "this is one page of a server's reply, not its whole collection");
    }
}

static bool read_collection(const struct data_reader *reader, const struct object *object)
{
    if (json_kind_of(object->features) != JSON_KIND_ARRAY || object->repeats_features) {
        error_format(reader->error, ERROR_INVALID,
                     "a FeatureCollection needs one array `features`");
        return fail_at(reader, object->whole);
    }
    if (!check_crs(reader, object->crs)) {
        return fail_at(reader, object->crs);
    }
    return read_features(reader, object->features);
}

/* `last` receives a collection, so that a file of many pages is judged once, at its end. */
static bool read_value(const struct data_reader *reader, struct text value, struct object *last)
{
    if (json_kind_of(value) == JSON_KIND_ARRAY) {
        return read_features(reader, value);
    }
    struct object object = object_of(value);
    if (has_type(&object, "FeatureCollection") || (!object.type.bytes && object.features.bytes)) {
        *last = object;
        return read_collection(reader, &object);
    }
    return read_feature(reader, &object);
}

static size_t skip_separators(struct text text, size_t offset)
{
    while (offset < text.length &&
           (isspace((unsigned char)text.bytes[offset]) || text.bytes[offset] == '\x1E')) {
        offset++;
    }
    return offset;
}

bool data_read_geojson(const struct data_reader *reader)
{
    struct object collection = {0};
    struct text text = reader->text;
    for (size_t at = skip_separators(text, 0); at < text.length; at = skip_separators(text, at)) {
        struct text value;
        if (!json_check_next(text, &at, &value, reader->error) ||
            !read_value(reader, value, &collection)) {
            return false;
        }
    }
    warn_of_collection(reader, &collection);
    return true;
}
