/* WFS 2.0 with GeoJSON output. */
#include "upstream/backends/wfs.h"

#include "upstream/backends/page.h"
#include "upstream/backends/pushdown.h"
#include "upstream/http/url.h"

/* MapServer crashes on resultType=hits with GeoJSON, so that is never passed on. */
static const char *const own_parameters[] = {
    "service",    "version", "request", "typeName",     "typeNames",  "count",      "maxFeatures",
    "startIndex", "bbox",    "srsName", "outputFormat", "resultType", "resourceId", NULL,
};

static struct text layer_in_url(const char *url)
{
    struct text names = url_parameter(url, "typeNames");
    return names.length > 0 ? names : url_parameter(url, "typeName");
}

void wfs_write_layer(struct buffer *out, const struct backend_settings *settings)
{
    if (settings->layer) {
        buffer_append_string(out, settings->layer);
    } else {
        url_decode(out, layer_in_url(settings->url));
    }
}

static bool check(const struct backend_settings *settings, struct error *error)
{
    if (!settings->layer && layer_in_url(settings->url).length == 0) {
        return error_set(error, ERROR_INVALID,
                         "the backend `wfs` needs `layer`, or typeNames=NAME in its URL");
    }
    if (url_parameter(settings->url, "filter").bytes ||
        url_parameter(settings->url, "cql_filter").bytes) {
        return error_set(error, ERROR_INVALID,
                         "the URL must not have a filter: WFS takes none together with a box");
    }
    return true;
}

static void begin_url(struct buffer *out, const struct backend_settings *settings,
                      const char *request)
{
    buffer_append(out, (struct text){settings->url, strcspn(settings->url, "?")});
    url_add_others(out, settings->url, own_parameters);
    url_add(out, "service", TEXT("WFS"));
    url_add(out, "version", TEXT("2.0.0"));
    url_add(out, "request", text_of(request));
}

static void add_layer(struct buffer *out, const struct backend_settings *settings)
{
    struct buffer layer = {0};
    wfs_write_layer(&layer, settings);
    url_add_buffer(out, "typeNames", &layer);
}

/* GeoServer prints ids as "layer.7". MapServer prints 7, but wants "layer.7" here. */
static void add_id(struct buffer *out, const struct ask *ask)
{
    struct buffer layer = {0};
    wfs_write_layer(&layer, ask->settings);
    struct text name = buffer_text(&layer);
    const char *colon = memrchr(name.bytes, ':', name.length);
    name = colon ? (struct text){colon + 1, name.length - (size_t)(colon + 1 - name.bytes)} : name;
    url_add_name(out, "resourceId");
    if (!memchr(ask->id.bytes, '.', ask->id.length)) {
        buffer_append_url_encoded(out, name);
        buffer_append_char(out, '.');
    }
    buffer_append_url_encoded(out, ask->id);
    out->failed |= layer.failed;
    buffer_free(&layer);
}

static void add_output(struct buffer *out, const struct ask *ask)
{
    struct text given = url_parameter(ask->settings->url, "outputFormat");
    if (given.length > 0) {
        url_add_name(out, "outputFormat");
        buffer_append(out, given);
    } else {
        const char *format = ask->profile->format;
        url_add(out, "outputFormat", text_of(format ? format : "application/json"));
    }
    /* GeoJSON has longitude first whatever the name, and more servers offer this one. */
    if (wfs_names_srs(ask->settings)) {
        url_add(out, "srsName", text_of(ask->settings->srs ? ask->settings->srs : "EPSG:4326"));
    }
}

static bool write_url(struct buffer *out, const struct ask *ask)
{
    begin_url(out, ask->settings, "GetFeature");
    add_layer(out, ask->settings);
    add_output(out, ask);
    url_add_count(out, "count", ask->limit);
    /* GeoServer orders its rows only when it is given a startIndex. */
    if (ask->ordered || ask->offset > 0) {
        url_add_count(out, "startIndex", ask->offset);
    }
    (ask->id.bytes ? add_id : wfs_add_place)(out, ask);
    return true;
}

/* For a table without a primary key, GeoServer makes up "layer.fid-..." anew in each reply. */
static bool drop_passing_ids(struct page *page, struct error *error)
{
    for (size_t i = 0; i < page->features.count; i++) {
        struct text id = feature_id(page->features.items[i]);
        if (id.bytes && memmem(id.bytes, id.length, ".fid-", strlen(".fid-")) &&
            !page_set_id(&page->features.items[i], (struct text){0}, error)) {
            return false;
        }
    }
    return true;
}

/*
 * Only GeoServer's totalFeatures can count all the matches. MapServer's numberMatched may count no
 * more than what it sends, so it can show that a reply was cut, but not that it is whole.
 */
static bool read_page(const struct ask *ask, struct text root, const struct http_response *response,
                      struct page *page, struct error *error)
{
    (void)response;
    if (!page_read_geojson(ask, root, page, error)) {
        return false;
    }
    if (page->matched != FETCH_UNKNOWN && page->matched > ask->offset + page->rows) {
        page->more = MORE_FOLLOWS;
    }
    page->matched = reply_count(json_member(root, TEXT("totalFeatures")));
    return drop_passing_ids(page, error);
}

static bool write_survey_url(struct buffer *out, const struct survey *survey)
{
    bool is_schema = survey->step == WFS_READ_SCHEMA;
    begin_url(out, survey->settings, is_schema ? "DescribeFeatureType" : "GetCapabilities");
    if (is_schema) {
        add_layer(out, survey->settings);
    }
    return true;
}

const struct dialect wfs_dialect = {
    .check = check,
    .write_url = write_url,
    .read_page = read_page,
    .takes_filter = pushdown_is_possible,
    .survey_steps = WFS_STEPS,
    .write_survey_url = write_survey_url,
    .read_survey = wfs_read_survey,
    .needs_survey = true,
    .thins_replies = true,
};
