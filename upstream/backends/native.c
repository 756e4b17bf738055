/* Another Nearside, origin or proxy: it answers queries itself, and counts exactly. */
#include "evr/base/number.h"
#include "upstream/backends/collection.h"
#include "upstream/backends/page.h"
#include "upstream/http/url.h"

static const char *const no_parameters[] = {NULL};

static void write_box(struct buffer *out, const struct ask *ask)
{
    struct buffer box = {0};
    area_write(&box, &(struct area){.parts = {ask->box}, .count = 1});
    buffer_append_string(out, "/items");
    url_add_buffer(out, "bbox", &box);
    url_add_count(out, "limit", ask->limit);
    if (ask->filter) {
        url_add(out, "filter", filter_text(ask->filter));
    }
    if (ask->properties) {
        url_add(out, "properties", text_of(ask->properties));
    }
    if (ask->offset > 0) {
        url_add_count(out, "offset", ask->offset);
    }
}

static bool write_url(struct buffer *out, const struct ask *ask)
{
    buffer_append(out, collection_url(ask->settings));
    if (ask->query) {
        buffer_printf(out, "/%s?", query_kind_name(ask->query->kind));
        query_write_parameters(out, ask->query);
        bool has_region = ask->query->wants_region && ask->query->kind != QUERY_BOX;
        buffer_append_string(out, has_region ? "&region=true" : "");
    } else if (ask->id.bytes) {
        buffer_append_string(out, "/items/");
        buffer_append_url_encoded(out, ask->id);
    } else {
        write_box(out, ask);
    }
    url_add_others(out, ask->settings->url, no_parameters);
    return true;
}

static bool read_page(const struct ask *ask, struct text root, const struct http_response *response,
                      struct page *page, struct error *error)
{
    if (!page_read_geojson(ask, root, page, error)) {
        return false;
    }
    const char *version = header_list_get(&response->headers, "Nearside-Version");
    if (!version || !number_parse_count(text_of(version), &page->version)) {
        page->version = 0;
    }
    if (!ask->query || !ask->query->wants_region) {
        return true;
    }
    struct text geometry = json_pointer(root, TEXT("/validity/geometry"));
    if (json_kind_of(geometry) != JSON_KIND_OBJECT) {
        return true;
    }
    page->region = region_parse(geometry, error);
    return page->region != NULL;
}

static bool takes_filter(const struct ask *ask, const struct filter *filter)
{
    (void)filter;
    return ask->settings->push_filters != FILTER_PUSH_OFF;
}

static bool write_survey_url(struct buffer *out, const struct survey *survey)
{
    buffer_append(out, collection_url(survey->settings));
    url_add_others(out, survey->settings->url, no_parameters);
    return true;
}

static bool read_survey(struct survey *survey, struct text body, struct error *error)
{
    struct text root;
    if (!reply_parse(survey->settings, body, &root, error)) {
        return false;
    }
    survey->profile.extent = collection_read_extent(root);
    size_t page_size = reply_count(json_pointer(root, TEXT("/nearside/page_size")));
    survey->profile.cap = page_size == FETCH_UNKNOWN ? 0 : page_size;
    struct text crs = json_pointer(root, TEXT("/nearside/crs"));
    const char *expected = crs_name(survey->settings->crs);
    if (json_kind_of(crs) == JSON_KIND_STRING && json_compare_string(crs, text_of(expected)) != 0) {
        error_format(&survey->profile.fault, ERROR_UPSTREAM,
                     "the backend's `crs` is %.*s, but this collection's is \"%s\"",
                     TEXT_SHOWN(crs), expected);
    }
    return true;
}

const struct dialect native_dialect = {
    .check = collection_check,
    .write_url = write_url,
    .read_page = read_page,
    .takes_filter = takes_filter,
    .survey_steps = 1,
    .write_survey_url = write_survey_url,
    .read_survey = read_survey,
    .is_exact = true,
};
