/* OGC API - Features, parts 1 to 3. */
#include "upstream/backends/collection.h"
#include "upstream/backends/page.h"
#include "upstream/backends/pushdown.h"
#include "upstream/http/url.h"

#include <stdlib.h>

enum {
    READ_COLLECTION,
    READ_CONFORMANCE,
    READ_QUERYABLES,
    READ_LANDING,
    READ_API,
    STEPS
};

static const char *const own_parameters[] = {"bbox", "limit", "offset", "f", NULL};

/* `f` is not in the standard, but every server takes it, and MapServer sends HTML without it. */
static void finish_url(struct buffer *out, const struct backend_settings *settings)
{
    struct text format = url_parameter(settings->url, "f");
    url_add_name(out, "f");
    buffer_append(out, format.length > 0 && !text_is(format, "html") ? format : TEXT("json"));
    url_add_others(out, settings->url, own_parameters);
}

static void add_crs(struct buffer *out, const char *name, const struct backend_settings *settings)
{
    if (settings->srs) {
        url_add(out, name, TEXT("http://www.opengis.net/def/crs/EPSG/0/"));
        buffer_append(out, dialect_srs_code(settings));
    }
}

static void write_box(struct buffer *out, const struct ask *ask)
{
    url_add_name(out, "bbox");
    dialect_write_box(out, ask);
    add_crs(out, "bbox-crs", ask->settings);
    url_add_count(out, "limit", ask->limit);
    if (ask->offset > 0) {
        url_add_count(out, "offset", ask->offset);
    }
    if (ask->filter) {
        struct buffer filter = {0};
        pushdown_write_text(&filter, ask);
        url_add_buffer(out, "filter", &filter);
    }
}

static bool write_url(struct buffer *out, const struct ask *ask)
{
    buffer_append(out, collection_url(ask->settings));
    buffer_append_string(out, "/items");
    if (ask->id.bytes) {
        buffer_append_char(out, '/');
        buffer_append_url_encoded(out, ask->id);
    } else {
        write_box(out, ask);
    }
    add_crs(out, "crs", ask->settings);
    finish_url(out, ask->settings);
    return true;
}

static bool read_page(const struct ask *ask, struct text root, const struct http_response *response,
                      struct page *page, struct error *error)
{
    if (!page_read_geojson(ask, root, page, error)) {
        return false;
    }
    const char *links = header_list_get(&response->headers, "Link");
    if (links && (strstr(links, "rel=\"next\"") || strstr(links, "rel=next"))) {
        page->more = MORE_FOLLOWS;
    }
    return true;
}

static bool takes_filter(const struct ask *ask, const struct filter *filter)
{
    return !url_parameter(ask->settings->url, "filter").bytes && pushdown_is_possible(ask, filter);
}

static bool write_survey_url(struct buffer *out, const struct survey *survey)
{
    const struct backend_settings *settings = survey->settings;
    bool may_filter = settings->push_filters == FILTER_PUSH_ON || survey->profile.takes_filters;
    switch (survey->step) {
    case READ_COLLECTION:
    case READ_QUERYABLES:
        buffer_append(out, collection_url(settings));
        buffer_append_string(out, survey->step == READ_QUERYABLES ? "/queryables" : "");
        finish_url(out, settings);
        return survey->step == READ_COLLECTION || may_filter;
    case READ_CONFORMANCE:
    case READ_LANDING:
        buffer_append(out, collection_root_url(settings));
        buffer_append_string(out, survey->step == READ_CONFORMANCE ? "/conformance" : "/");
        finish_url(out, settings);
        return true;
    default:
        buffer_append(out, text_of(survey->link));
        return survey->link != NULL;
    }
}

static bool conforms_to(struct text root, const char *class_name)
{
    struct text classes = json_member(root, TEXT("conformsTo"));
    return classes.bytes && memmem(classes.bytes, classes.length, class_name, strlen(class_name));
}

static enum field_type type_of(struct text schema)
{
    struct text type = json_member(schema, TEXT("type"));
    /* A string with a format is a date, a UUID or the like, which is not compared as text. */
    bool is_text = text_is(type, "\"string\"") && !json_member(schema, TEXT("format")).bytes;
    return is_text ? FIELD_STRING : text_is(type, "\"integer\"") ? FIELD_INTEGER : FIELD_OTHER;
}

static bool read_queryables(struct profile *profile, struct text root)
{
    struct json_cursor cursor = json_members(json_member(root, TEXT("properties")));
    struct text name;
    struct text schema;
    while (json_next_member(&cursor, &name, &schema)) {
        struct text bare = {name.bytes + 1, name.length - 2};
        if (!profile_add_field(profile, bare, type_of(schema))) {
            return false;
        }
    }
    return true;
}

static bool read_landing(struct survey *survey, struct text root, struct error *error)
{
    struct buffer href = {0};
    bool linked = reply_find_link(root, "service-desc", &href);
    if (linked && buffer_string(&href)) {
        survey->link = url_resolve(survey->settings->url, href.bytes, error);
    } else if (linked) {
        error_memory(error);
    }
    buffer_free(&href);
    if (linked && !survey->link && error->kind != ERROR_MEMORY) {
        error->kind = ERROR_UPSTREAM;
    }
    return !linked || survey->link;
}

static size_t read_limit(struct text api, struct text operation)
{
    struct json_cursor cursor = json_items(json_pointer(operation, TEXT("/get/parameters")));
    struct text parameter;
    while (json_next_item(&cursor, &parameter)) {
        struct text reference = json_member(parameter, TEXT("$ref"));
        if (reference.length > 3 && memcmp(reference.bytes, "\"#/", 3) == 0) {
            parameter = json_pointer(api, (struct text){reference.bytes + 2, reference.length - 3});
        }
        if (text_is(json_member(parameter, TEXT("name")), "\"limit\"")) {
            return reply_count(json_pointer(parameter, TEXT("/schema/maximum")));
        }
    }
    return FETCH_UNKNOWN;
}

/* The maximum of `limit` on this collection's path, or else on the path that stands for all. */
static bool read_api(struct survey *survey, struct text api)
{
    struct text url = collection_url(survey->settings);
    size_t root_length = collection_root_url(survey->settings).length;
    struct buffer path = {0};
    buffer_append(&path, (struct text){url.bytes + root_length, url.length - root_length});
    buffer_append_string(&path, "/items");
    struct text paths = json_member(api, TEXT("paths"));
    struct text operation = json_member(paths, buffer_text(&path));
    if (!operation.bytes) {
        operation = json_member(paths, TEXT("/collections/{collectionId}/items"));
    }
    size_t limit = read_limit(api, operation);
    survey->profile.cap = limit == FETCH_UNKNOWN ? 0 : limit;
    bool read = !path.failed;
    buffer_free(&path);
    return read;
}

static bool read_survey(struct survey *survey, struct text body, struct error *error)
{
    struct text root;
    if (!reply_parse(survey->settings, body, &root, error)) {
        return false;
    }
    switch (survey->step) {
    case READ_COLLECTION:
        survey->profile.extent = survey->settings->srs ? BOX_EMPTY : collection_read_extent(root);
        return true;
    case READ_CONFORMANCE:
        survey->profile.takes_filters =
            conforms_to(root, "features-filter\"") && conforms_to(root, "cql2-text\"");
        return true;
    case READ_QUERYABLES:
        return read_queryables(&survey->profile, root) || error_memory(error);
    case READ_LANDING:
        return read_landing(survey, root, error);
    default:
        return read_api(survey, root) || error_memory(error);
    }
}

const struct dialect ogcapi_dialect = {
    .check = collection_check,
    .write_url = write_url,
    .read_page = read_page,
    .takes_filter = takes_filter,
    .survey_steps = STEPS,
    .write_survey_url = write_survey_url,
    .read_survey = read_survey,
};
