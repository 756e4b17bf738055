#include "upstream/backends/page.h"

#include <stdlib.h>

/* A coordinate that was rounded outwards may lie this far beyond the edge of the world. */
#define WORLD_SLACK 1e-3

struct page page_empty(void)
{
    return (struct page){.matched = FETCH_UNKNOWN};
}

void page_free(struct page *page)
{
    feature_list_free(&page->features);
    region_release(page->region);
    free(page->next);
    *page = page_empty();
}

bool page_set_id(struct feature **feature, struct text id, struct error *error)
{
    struct feature *renamed =
        feature_assemble(id, feature_geometry(*feature), feature_properties(*feature), error);
    if (renamed) {
        feature_release(*feature);
        *feature = renamed;
    }
    return renamed != NULL;
}

static bool take_id_from_property(const char *name, struct feature **feature, struct error *error)
{
    struct text id = json_member(feature_properties(*feature), text_of(name));
    enum json_kind kind = json_kind_of(id);
    if (kind != JSON_KIND_NUMBER && kind != JSON_KIND_STRING) {
        return error_set(error, ERROR_UPSTREAM,
                         "it has no number or string in the property %s, which `id` names", name);
    }
    return page_set_id(feature, id, error);
}

static bool check_position(enum crs crs, const struct feature *feature, struct error *error)
{
    struct box bounds = feature_bounds(feature);
    struct box world = box_grow(crs_world(crs), WORLD_SLACK, WORLD_SLACK);
    /* A line or a polygon may reach over the antimeridian. */
    return box_intersects(world, bounds) ||
           error_set(error, ERROR_UPSTREAM, "its position %.10g,%.10g is %s", bounds.min_x,
                     bounds.min_y,
                     crs == CRS_LONLAT ? "not a longitude and a latitude (crs)" : "out of range");
}

bool page_add(const struct ask *ask, struct page *page, struct feature *feature,
              struct error *error)
{
    const struct backend_settings *settings = ask->settings;
    bool renames = settings->id && settings->kind != BACKEND_URL;
    bool placed = feature && feature->kind != FEATURE_UNPLACED;
    page->rows++;
    if (!feature || (placed && !check_position(settings->crs, feature, error)) ||
        (placed && renames && !take_id_from_property(settings->id, &feature, error))) {
        feature_release(feature);
        error_prefix(error, "item %zu of the backend's reply", page->rows);
        return false;
    }
    if (!placed && !ask->id.bytes) {
        feature_release(feature);
        return true;
    }
    return feature_list_add(&page->features, feature) || error_memory(error);
}

static bool ends_with(struct text text, struct text suffix)
{
    return text.length >= suffix.length &&
           text_equal((struct text){text.bytes + text.length - suffix.length, suffix.length},
                      suffix);
}

/* The 2008 form of GeoJSON names its coordinate system. */
static bool check_crs_member(const struct ask *ask, struct text root, struct error *error)
{
    struct text name = json_pointer(root, TEXT("/crs/properties/name"));
    if (ask->settings->crs != CRS_LONLAT || json_kind_of(name) != JSON_KIND_STRING ||
        ends_with(name, TEXT("CRS84\"")) || ends_with(name, TEXT("CRS84h\"")) ||
        ends_with(name, TEXT("4326\"")) || ends_with(name, TEXT("4979\""))) {
        return true;
    }
    return error_set(error, ERROR_UPSTREAM,
                     "the backend's reply is in %.*s, not in longitude and latitude (crs)",
                     TEXT_SHOWN(name));
}

static bool read_next_link(struct text root, struct page *page, struct error *error)
{
    struct buffer href = {0};
    if (!reply_find_link(root, "next", &href)) {
        return true;
    }
    page->more = MORE_FOLLOWS;
    page->next = buffer_take(&href);
    return page->next || error_memory(error);
}

/*
 * The members other than `features`, as one small object. Looking a member up in the reply itself
 * would walk over all the features each time.
 */
static bool split_collection(struct text root, struct text *features, struct buffer *rest,
                             struct error *error)
{
    struct json_cursor cursor = json_members(root);
    struct text name;
    struct text value;
    buffer_append_char(rest, '{');
    while (json_next_member(&cursor, &name, &value)) {
        if (json_compare_string(name, TEXT("features")) != 0) {
            buffer_append_string(rest, rest->length > 1 ? "," : "");
            buffer_append(rest, name);
            buffer_append_char(rest, ':');
            buffer_append(rest, value);
        } else if (features->bytes) {
            return error_set(error, ERROR_UPSTREAM, "the backend's reply has `features` twice");
        } else {
            *features = value;
        }
    }
    buffer_append_char(rest, '}');
    return !rest->failed || error_memory(error);
}

static bool read_collection(const struct ask *ask, struct text features, struct text rest,
                            struct page *page, struct error *error)
{
    struct text report = json_member(rest, TEXT("error"));
    if (reply_is_set(report)) {
        return reply_refuse(ask->settings, report, error);
    }
    if (json_kind_of(features) != JSON_KIND_ARRAY ||
        !text_is(json_member(rest, TEXT("type")), "\"FeatureCollection\"")) {
        reply_refuse(ask->settings, rest, error);
        error_prefix(error, "the reply is not a GeoJSON FeatureCollection");
        return false;
    }
    if (!check_crs_member(ask, rest, error)) {
        return false;
    }
    struct json_cursor cursor = json_items(features);
    struct text item;
    while (json_next_item(&cursor, &item)) {
        if (!page_add(ask, page, feature_parse(item, error), error)) {
            return false;
        }
    }
    size_t returned = reply_count(json_member(rest, TEXT("numberReturned")));
    if (returned != FETCH_UNKNOWN && returned != page->rows) {
        return error_set(error, ERROR_UPSTREAM,
                         "the backend's reply has %zu features, but its numberReturned is %zu",
                         page->rows, returned);
    }
    page->matched = reply_count(json_member(rest, TEXT("numberMatched")));
    return read_next_link(rest, page, error);
}

bool page_read_geojson(const struct ask *ask, struct text root, struct page *page,
                       struct error *error)
{
    if (ask->id.bytes && text_is(json_member(root, TEXT("type")), "\"Feature\"")) {
        return page_add(ask, page, feature_parse(root, error), error);
    }
    struct text features = {0};
    struct buffer rest = {0};
    bool read = split_collection(root, &features, &rest, error) &&
                read_collection(ask, features, buffer_text(&rest), page, error);
    buffer_free(&rest);
    return read;
}

bool page_read(const struct ask *ask, const struct http_response *response, struct page *page,
               struct error *error)
{
    if (response->status != 200 && response->status != 203 && response->status != 206) {
        return reply_refuse_status(ask->settings, response, error);
    }
    struct text root;
    if (!reply_parse(ask->settings, buffer_text(&response->body), &root, error) ||
        !dialect_of(ask->settings->kind)->read_page(ask, root, response, page, error)) {
        if (error->kind != ERROR_MEMORY && error->kind != ERROR_UNAVAILABLE) {
            error->kind = ERROR_UPSTREAM;
        }
        return false;
    }
    if (page->matched < ask->offset + page->rows) {
        page->matched = FETCH_UNKNOWN; /* whatever it counts, it is not the matches */
    }
    if (response->status == 206) {
        page->more = MORE_FOLLOWS;
    }
    return true;
}
