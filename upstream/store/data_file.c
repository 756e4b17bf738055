#include "evr/base/array.h"
#include "upstream/store/data_reader.h"

/* Outlines made by projecting back to degrees, such as Natural Earth's, pass ±180 by a hair. */
#define OUTLINE_SLACK 1e-6

static bool refuse_coordinates(const struct data_reader *reader, struct box bounds)
{
    struct box world = crs_world(reader->options->crs);
    double x = bounds.min_x < world.min_x ? bounds.min_x : bounds.max_x;
    double y = bounds.min_y < world.min_y ? bounds.min_y : bounds.max_y;
    const char *advice =
        "is not longitude and latitude; for projected coordinates use --crs planar";
    if (reader->options->crs == CRS_PLANAR) {
        advice = "is beyond the limit of 2^40 for planar coordinates";
    } else if (fabs(x) <= 90 && fabs(y) <= 180) {
        advice = "has a latitude beyond 90; if these are degrees, the two are swapped, and if not, "
                 "use --crs planar";
    } else if (x > 180 && x <= 360 && fabs(y) <= 90) {
        advice = "has a longitude beyond 180; if these are degrees, subtract 360, and if not, use "
                 "--crs planar";
    }
    return error_set(reader->error, ERROR_INVALID, "the position %.12g, %.12g %s", x, y, advice);
}

bool data_reader_add(const struct data_reader *reader, struct feature *feature)
{
    double slack = feature->kind == FEATURE_SHAPE ? OUTLINE_SLACK : 0;
    struct box bounds = feature_bounds(feature);
    if (!box_covers(box_grow(crs_world(reader->options->crs), slack, slack), bounds)) {
        feature_release(feature);
        return refuse_coordinates(reader, bounds);
    }
    return feature_list_add(reader->features, feature) || error_memory(reader->error);
}

/* A table's title may start with a bracket too, so look at what follows it. */
static bool looks_like_json(struct text text)
{
    struct text after = text_trim((struct text){text.bytes + 1, text.length - 1});
    bool has_comment = text.bytes[0] == '/' && memmem(text.bytes, text.length, "\"Feature\"", 9);
    return has_comment || text.bytes[0] == '{' || text.bytes[0] == '\x1E' ||
           (text.bytes[0] == '[' && (after.length == 0 || strchr("{[]", after.bytes[0])));
}

static bool refuse_xml(struct text text, struct error *error)
{
    static const char *const kinds[][2] = {
        {"<gpx", "GPX, which is a trace for `nearside replay`"},
        {"ExceptionReport", "a server's error report in XML"},
        {"FeatureCollection", "GML"},
        {"<kml", "KML"},
        {"<osm", "OpenStreetMap XML"},
        {"<html", "a web page"},
    };
    const char *kind = "XML";
    for (size_t i = ARRAY_LENGTH(kinds); i-- > 0;) {
        if (memmem(text.bytes, text.length < 2000 ? text.length : 2000, kinds[i][0],
                   strlen(kinds[i][0]))) {
            kind = kinds[i][1];
        }
    }
    return error_set(error, ERROR_INVALID,
                     "this is %s; data must be GeoJSON, GeoJSONSeq or CSV, as `ogr2ogr -f GeoJSON` "
                     "writes",
                     kind);
}

static bool read_any(const struct data_reader *reader)
{
    struct text content = text_trim(reader->text);
    if (content.length == 0) {
        return error_set(reader->error, ERROR_INVALID, "the file is empty");
    }
    if (content.bytes[0] == '<') {
        return refuse_xml(content, reader->error);
    }
    return looks_like_json(content) ? data_read_geojson(reader) : data_read_table(reader);
}

static void warn_of_unplaced(const struct data_reader *reader)
{
    const struct feature_list *features = reader->features;
    size_t unplaced = 0;
    for (size_t i = 0; i < features->count; i++) {
        unplaced += features->items[i]->kind == FEATURE_UNPLACED;
    }
    if (features->count == 0) {
        warnings_report(&reader->options->warnings, reader->name, "there are no features");
    } else if (unplaced > 0) {
        warnings_report(&reader->options->warnings, reader->name,
                        "no position for %zu of %zu features; they are kept, but no spatial query "
                        "finds them",
                        unplaced, features->count);
    }
}

bool data_file_parse(struct text text, const char *name, const struct data_options *options,
                     struct feature_list *features, struct error *error)
{
    struct data_reader reader = {text, name, options, features, error};
    if (!read_any(&reader) || !data_reader_settle_ids(&reader)) {
        error_prefix(error, "%s", name);
        feature_list_free(features);
        return false;
    }
    warn_of_unplaced(&reader);
    return true;
}

bool data_file_read(const char *path, const struct data_options *options,
                    struct feature_list *features, struct error *error)
{
    struct buffer text = {0};
    bool read = text_file_read(path, options->encoding, &options->warnings, &text, error) &&
                data_file_parse(buffer_text(&text), path, options, features, error);
    buffer_free(&text);
    return read;
}
