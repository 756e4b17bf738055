/* Reads a WFS's capabilities and the schema of its feature type. */
#include "evr/base/array.h"
#include "evr/base/number.h"
#include "upstream/backends/page.h"
#include "upstream/backends/wfs.h"
#include "upstream/backends/xml.h"

#include <stdlib.h>

enum place {
    IN_OTHER,
    IN_COUNT_DEFAULT,
    IN_OUTPUT_FORMATS,
};

struct reading {
    struct profile *profile;
    const char *layer; /* without its prefix */
    bool is_expected;  /* the root is that of the document asked for */
    bool in_layer;
    enum place place;
    int format_rank;
    bool failed; /* for lack of memory */
};

static bool is(const char *name, const char *other)
{
    return strcmp(name, other) == 0;
}

static bool mentions(struct text text, const char *words)
{
    return memmem(text.bytes, text.length, words, strlen(words)) != NULL;
}

static void open_capability(void *context, const char *name, const char **attributes)
{
    struct reading *reading = context;
    const char *label = xml_attribute(attributes, "name");
    if (is(name, "WFS_Capabilities")) {
        reading->is_expected = true;
    } else if (is(name, "Constraint") && is(label, "CountDefault")) {
        reading->place = IN_COUNT_DEFAULT;
    } else if (is(name, "Parameter") && is(label, "outputFormat")) {
        reading->place = IN_OUTPUT_FORMATS;
    } else if (is(name, "ComparisonOperator") && is(label, "PropertyIsEqualTo")) {
        reading->profile->takes_filters = true;
    }
}

static void consider_format(struct reading *reading, struct text format, int bonus)
{
    bool is_geojson = mentions(format, "geojson") || mentions(format, "geo+json");
    int rank = text_is(format, "application/json") ? 2 : is_geojson;
    if (rank > 0 && rank + bonus > reading->format_rank) {
        reading->format_rank = rank + bonus;
        reading->failed |= !profile_set(&reading->profile->format, format);
    }
}

static void read_corner(struct text text, double *x, double *y)
{
    struct text first;
    struct point corner;
    if (text_split(&text, ' ', &first) && text.bytes && number_parse(first, &corner.x) &&
        number_parse(text_trim(text), &corner.y)) {
        *x = corner.x;
        *y = corner.y;
    }
}

static void close_in_layer(struct reading *reading, const char *name, struct text text)
{
    struct box *extent = &reading->profile->extent;
    if (is(name, "Format")) {
        consider_format(reading, text, 10); /* the layer's own list outranks the service's */
    } else if (is(name, "LowerCorner")) {
        read_corner(text, &extent->min_x, &extent->min_y);
    } else if (is(name, "UpperCorner")) {
        read_corner(text, &extent->max_x, &extent->max_y);
    } else if (is(name, "FeatureType")) {
        reading->in_layer = false;
    }
}

static void close_capability(void *context, const char *name, struct text text)
{
    struct reading *reading = context;
    uint64_t count = 0;
    if (reading->in_layer) {
        close_in_layer(reading, name, text);
    } else if (is(name, "Name")) {
        const char *colon = memrchr(text.bytes, ':', text.length);
        size_t prefix = colon ? (size_t)(colon + 1 - text.bytes) : 0;
        reading->in_layer =
            text_is((struct text){text.bytes + prefix, text.length - prefix}, reading->layer);
    } else if (is(name, "Constraint") || is(name, "Parameter")) {
        reading->place = IN_OTHER;
    } else if (reading->place == IN_OUTPUT_FORMATS && is(name, "Value")) {
        consider_format(reading, text, 0);
    } else if (reading->place == IN_COUNT_DEFAULT && is(name, "DefaultValue") &&
               number_parse_count(text, &count)) {
        reading->profile->cap = count;
    }
}

static enum field_type type_of(const char *type)
{
    static const char *const integers[] = {"int", "integer", "long", "short"};
    for (size_t i = 0; i < ARRAY_LENGTH(integers); i++) {
        if (is(type, integers[i])) {
            return FIELD_INTEGER;
        }
    }
    return is(type, "string") ? FIELD_STRING : FIELD_OTHER;
}

static void open_schema(void *context, const char *name, const char **attributes)
{
    struct reading *reading = context;
    struct profile *profile = reading->profile;
    const char *label = xml_attribute(attributes, "name");
    const char *type = xml_attribute(attributes, "type");
    reading->is_expected |= is(name, "schema");
    if (is(name, "restriction") && profile->fields.count > 0) {
        /* The type of the element before, spelt out to give it a length. */
        profile->fields.items[profile->fields.count - 1].type =
            type_of(xml_local_name(xml_attribute(attributes, "base")));
    } else if (!is(name, "element") || !label[0] || strpbrk(label, "<>&")) {
        return;
    } else if (strstr(type, "PropertyType") && !profile->geometry_field) {
        reading->failed |= !profile_set(&profile->geometry_field, text_of(label));
    } else {
        reading->failed |=
            !profile_add_field(profile, text_of(label), type_of(xml_local_name(type)));
    }
}

static bool walk(struct survey *survey, struct reading *reading, struct text body,
                 struct error *error)
{
    struct xml_visitor visitor = {open_capability, close_capability, reading};
    if (survey->step == WFS_READ_SCHEMA) {
        visitor = (struct xml_visitor){open_schema, NULL, reading};
    }
    if (!xml_walk(body, &visitor, error)) {
        return false;
    }
    if (reading->failed) {
        return error_memory(error);
    }
    if (!reading->is_expected) {
        struct text unused;
        reply_parse(survey->settings, body, &unused, error);
        error_prefix(error, "this is no description of a WFS");
    }
    survey->profile.is_mapserver |= mentions(body, "mapserver.gis.umn.edu") ||
                                    mentions(body, "subtype=geojson") ||
                                    mentions(body, "\"msGeometry\"");
    if (survey->settings->crs != CRS_LONLAT) {
        survey->profile.extent = BOX_EMPTY; /* it was stated in degrees */
    }
    return reading->is_expected;
}

bool wfs_read_survey(struct survey *survey, struct text body, struct error *error)
{
    struct buffer layer = {0};
    wfs_write_layer(&layer, survey->settings);
    const char *name = buffer_string(&layer);
    struct reading reading = {.profile = &survey->profile,
                              .layer = xml_local_name(name ? name : "")};
    bool read = name ? walk(survey, &reading, body, error) : error_memory(error);
    buffer_free(&layer);
    return read;
}
