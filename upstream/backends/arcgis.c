/* One layer of an ArcGIS feature or map service. */
#include "evr/base/number.h"
#include "upstream/backends/esri.h"
#include "upstream/backends/page.h"
#include "upstream/backends/pushdown.h"
#include "upstream/http/url.h"

#include <ctype.h>

/* The version that began to set exceededTransferLimit. */
#define FLAGGING_VERSION 10.1

static const char *const own_parameters[] = {
    "f",         "where",         "geometry",          "geometryType",    "spatialRel",
    "inSR",      "outSR",         "outFields",         "returnGeometry",  "resultOffset",
    "objectIds", "orderByFields", "resultRecordCount", "returnCountOnly", "returnIdsOnly",
    NULL,
};

static struct text layer_url(const struct backend_settings *settings)
{
    struct text url = url_base(settings->url);
    size_t suffix = strlen("/query");
    if (url.length > suffix && memcmp(url.bytes + url.length - suffix, "/query", suffix) == 0) {
        url.length -= suffix;
    }
    return url;
}

static bool check(const struct backend_settings *settings, struct error *error)
{
    struct text url = layer_url(settings);
    size_t end = url.length;
    while (end > 0 && isdigit((unsigned char)url.bytes[end - 1])) {
        end--;
    }
    return (end > 0 && end < url.length && url.bytes[end - 1] == '/') ||
           error_set(error, ERROR_INVALID,
                     "the URL of the backend `arcgis` must end in a layer's number, as in "
                     ".../FeatureServer/0");
}

/* Given `objectIds`, some servers ignore `where`, and would show what the URL leaves out. */
static bool has_id_in_where(const struct ask *ask)
{
    return ask->id.bytes && url_parameter(ask->settings->url, "where").length > 0;
}

static bool can_look_up(const struct ask *ask)
{
    uint64_t number = 0;
    return number_parse_count(ask->id, &number) &&
           (!has_id_in_where(ask) || ask->profile->order_field);
}

static void add_where(struct buffer *out, const struct ask *ask)
{
    struct buffer where = {0};
    struct text given = url_parameter(ask->settings->url, "where");
    if (given.length > 0) {
        buffer_append_char(&where, '(');
        url_decode(&where, given);
        buffer_append_string(&where, ask->filter ? ") AND " : ")");
    }
    if (ask->filter) {
        pushdown_write_text(&where, ask);
    }
    if (has_id_in_where(ask)) {
        buffer_printf(&where, " AND %s = ", ask->profile->order_field);
        buffer_append(&where, ask->id);
    }
    buffer_append_string(&where, where.length == 0 ? "1=1" : "");
    url_add_buffer(out, "where", &where);
}

static void add_reference(struct buffer *out, const char *name,
                          const struct backend_settings *settings)
{
    struct text code = settings->crs == CRS_LONLAT ? TEXT("4326") : dialect_srs_code(settings);
    if (code.bytes) {
        url_add(out, name, code);
    }
}

static void add_box(struct buffer *out, const struct ask *ask)
{
    url_add_name(out, "geometry");
    dialect_write_box(out, ask);
    url_add(out, "geometryType", TEXT("esriGeometryEnvelope"));
    url_add(out, "spatialRel", TEXT("esriSpatialRelIntersects"));
    add_reference(out, "inSR", ask->settings);
    /* A layer without paging refuses these, so they wait until the layer has been described. */
    if (ask->profile->pages) {
        url_add_count(out, "resultRecordCount", ask->limit);
    }
    if (ask->ordered && ask->profile->pages && ask->profile->order_field) {
        url_add(out, "orderByFields", text_of(ask->profile->order_field));
    }
    if (ask->offset > 0) {
        url_add_count(out, "resultOffset", ask->offset);
    }
}

static bool write_url(struct buffer *out, const struct ask *ask)
{
    if (ask->id.bytes && !can_look_up(ask)) {
        return false;
    }
    const struct backend_settings *settings = ask->settings;
    struct text fields = url_parameter(settings->url, "outFields");
    /* Its GeoJSON is in degrees unless told otherwise, and Esri's JSON in the layer's own units. */
    const char *usual = settings->crs == CRS_LONLAT ? "geojson" : "json";
    buffer_append(out, layer_url(settings));
    buffer_append_string(out, "/query");
    url_add(out, "f", text_of(ask->profile->format ? ask->profile->format : usual));
    url_add_name(out, "outFields");
    buffer_append(out, fields.length > 0 ? fields : TEXT("*"));
    url_add(out, "returnGeometry", TEXT("true"));
    add_reference(out, "outSR", settings);
    add_where(out, ask);
    if (!ask->id.bytes) {
        add_box(out, ask);
    } else if (!has_id_in_where(ask)) {
        url_add(out, "objectIds", ask->id);
    }
    url_add_others(out, settings->url, own_parameters);
    return true;
}

/* Errors, "too many requests" among them, come inside a 200. */
static bool check_for_error(const struct backend_settings *settings, struct text root,
                            struct error *error)
{
    struct text report = json_member(root, TEXT("error"));
    if (!reply_is_set(report)) {
        return true;
    }
    size_t code = reply_count(json_member(report, TEXT("code")));
    reply_refuse(settings, report, error);
    error->kind = code == 429 || code == 503 ? ERROR_UNAVAILABLE : ERROR_UPSTREAM;
    return false;
}

static struct text bare(struct text string)
{
    return json_kind_of(string) == JSON_KIND_STRING
               ? (struct text){string.bytes + 1, string.length - 2}
               : (struct text){0};
}

/* A feature service names its id field; a map service only lists it among the fields. */
static struct text find_id_field(struct text document, const char *member)
{
    struct text name = bare(json_member(document, text_of(member)));
    struct json_cursor cursor = json_items(json_member(document, TEXT("fields")));
    struct text field;
    while (name.length == 0 && json_next_item(&cursor, &field)) {
        if (text_is(json_member(field, TEXT("type")), "\"esriFieldTypeOID\"")) {
            name = bare(json_member(field, TEXT("name")));
        }
    }
    return name;
}

static struct feature *convert(struct text row, struct text id_field, struct error *error)
{
    struct text attributes = json_member(row, TEXT("attributes"));
    struct text id = id_field.length > 0 ? json_member(attributes, id_field) : (struct text){0};
    struct buffer geometry = {0};
    struct feature *feature = NULL;
    if (json_kind_of(attributes) != JSON_KIND_OBJECT) {
        error_format(error, ERROR_UPSTREAM, "it has no attributes");
    } else if (esri_write_geometry(&geometry, json_member(row, TEXT("geometry")), error) &&
               (!geometry.failed || error_memory(error))) {
        feature = feature_assemble(id, buffer_text(&geometry), attributes, error);
    }
    buffer_free(&geometry);
    return feature;
}

static bool read_esri(const struct ask *ask, struct text root, struct page *page,
                      struct error *error)
{
    struct text rows = json_member(root, TEXT("features"));
    size_t system = reply_count(json_pointer(root, TEXT("/spatialReference/wkid")));
    if (json_kind_of(rows) != JSON_KIND_ARRAY) {
        return error_set(error, ERROR_UPSTREAM, "the backend's reply has no list of features");
    }
    if (ask->settings->crs == CRS_LONLAT && system != FETCH_UNKNOWN && system != 4326) {
        return error_set(error, ERROR_UPSTREAM,
                         "the backend's reply is in the system %zu, not in longitude and latitude "
                         "(crs)",
                         system);
    }
    struct text id_field = find_id_field(root, "objectIdFieldName");
    struct json_cursor cursor = json_items(rows);
    struct text row;
    while (json_next_item(&cursor, &row)) {
        if (!page_add(ask, page, convert(row, id_field, error), error)) {
            return false;
        }
    }
    return true;
}

static bool read_page(const struct ask *ask, struct text root, const struct http_response *response,
                      struct page *page, struct error *error)
{
    (void)response;
    bool is_geojson = json_member(root, TEXT("type")).bytes != NULL;
    if (!check_for_error(ask->settings, root, error) ||
        !(is_geojson ? page_read_geojson : read_esri)(ask, root, page, error)) {
        return false;
    }
    if (reply_is_set(json_member(root, TEXT("exceededTransferLimit"))) ||
        reply_is_set(json_pointer(root, TEXT("/properties/exceededTransferLimit")))) {
        page->more = MORE_FOLLOWS;
    } else if (ask->profile->flags_cuts && page->rows < ask->limit) {
        page->more = MORE_NONE;
    }
    return true;
}

static bool write_survey_url(struct buffer *out, const struct survey *survey)
{
    buffer_append(out, layer_url(survey->settings));
    url_add(out, "f", TEXT("json"));
    url_add_others(out, survey->settings->url, own_parameters);
    return true;
}

static bool read_fields(struct profile *profile, struct text root)
{
    struct json_cursor cursor = json_items(json_member(root, TEXT("fields")));
    struct text field;
    while (json_next_item(&cursor, &field)) {
        struct text name = bare(json_member(field, TEXT("name")));
        struct text type = bare(json_member(field, TEXT("type")));
        bool is_integer = text_is(type, "esriFieldTypeInteger") ||
                          text_is(type, "esriFieldTypeOID") ||
                          text_is(type, "esriFieldTypeSmallInteger");
        enum field_type kind = text_is(type, "esriFieldTypeString") ? FIELD_STRING
                               : is_integer                         ? FIELD_INTEGER
                                                                    : FIELD_OTHER;
        if (name.bytes && !profile_add_field(profile, name, kind)) {
            return false;
        }
    }
    return true;
}

static struct box read_extent(const struct backend_settings *settings, struct text extent)
{
    struct box box;
    struct text system = json_pointer(extent, TEXT("/spatialReference/wkid"));
    struct text wanted = settings->crs == CRS_LONLAT ? TEXT("4326") : dialect_srs_code(settings);
    bool read = (!wanted.bytes || text_equal(system, wanted)) &&
                json_read_number(json_member(extent, TEXT("xmin")), &box.min_x) &&
                json_read_number(json_member(extent, TEXT("ymin")), &box.min_y) &&
                json_read_number(json_member(extent, TEXT("xmax")), &box.max_x) &&
                json_read_number(json_member(extent, TEXT("ymax")), &box.max_y);
    return read ? box : BOX_EMPTY;
}

static bool read_survey(struct survey *survey, struct text body, struct error *error)
{
    struct text root;
    if (!reply_parse(survey->settings, body, &root, error) ||
        !check_for_error(survey->settings, root, error)) {
        return false;
    }
    struct profile *profile = &survey->profile;
    struct text formats = json_member(root, TEXT("supportedQueryFormats"));
    struct text id_field = find_id_field(root, "objectIdField");
    size_t cap = reply_count(json_member(root, TEXT("maxRecordCount")));
    double version = 0;
    profile->cap = cap == FETCH_UNKNOWN ? 0 : cap;
    profile->extent = read_extent(survey->settings, json_member(root, TEXT("extent")));
    profile->takes_filters = true;
    profile->flags_cuts = json_read_number(json_member(root, TEXT("currentVersion")), &version) &&
                          version >= FLAGGING_VERSION;
    profile->pages =
        reply_is_set(json_pointer(root, TEXT("/advancedQueryCapabilities/supportsPagination")));
    bool lacks_geojson = formats.bytes && !memmem(formats.bytes, formats.length, "geoJSON", 7) &&
                         !memmem(formats.bytes, formats.length, "geojson", 7);
    return (read_fields(profile, root) &&
            (id_field.length == 0 || profile_set(&profile->order_field, id_field)) &&
            (!lacks_geojson || profile_set(&profile->format, TEXT("json")))) ||
           error_memory(error);
}

const struct dialect arcgis_dialect = {
    .check = check,
    .write_url = write_url,
    .read_page = read_page,
    .takes_filter = pushdown_is_possible,
    .survey_steps = 1,
    .write_survey_url = write_survey_url,
    .read_survey = read_survey,
    .needs_survey = true,
};
