/* The backend `url`: any JSON API that takes a box, described by a template and JSON pointers. */
#include "evr/base/array.h"
#include "evr/base/number.h"
#include "upstream/backends/page.h"
#include "upstream/http/url.h"

#include <ctype.h>

enum slot {
    WEST,
    SOUTH,
    EAST,
    NORTH,
    BBOX,
    LIMIT,
    OFFSET,
    SLOTS
};

static const char *const slot_names[SLOTS] = {
    "{west}", "{south}", "{east}", "{north}", "{bbox}", "{limit}", "{offset}",
};

static bool has_slot(const struct backend_settings *settings, enum slot slot)
{
    return strstr(settings->url, slot_names[slot]) != NULL;
}

static enum slot slot_at(const char *at)
{
    enum slot slot = WEST;
    while (slot < SLOTS && strncmp(at, slot_names[slot], strlen(slot_names[slot])) != 0) {
        slot++;
    }
    return slot;
}

static void fill_slot(struct buffer *out, const struct ask *ask, enum slot slot)
{
    const double edges[] = {ask->box.min_x, ask->box.min_y, ask->box.max_x, ask->box.max_y};
    if (slot == BBOX) {
        dialect_write_box(out, ask);
    } else if (slot == LIMIT || slot == OFFSET) {
        number_write_count(out, slot == LIMIT ? ask->limit : ask->offset);
    } else {
        dialect_write_coordinate(out, edges[slot]);
    }
}

/* A template may be written as people write a query, with spaces and quotes in it. */
static bool write_url(struct buffer *out, const struct ask *ask)
{
    for (const char *at = ask->settings->url; *at;) {
        enum slot slot = *at == '{' ? slot_at(at) : SLOTS;
        if (slot < SLOTS) {
            fill_slot(out, ask, slot);
            at += strlen(slot_names[slot]);
        } else if (!isgraph((unsigned char)*at) || strchr("\"#<>\\^`{|}", *at)) {
            buffer_append_url_encoded(out, (struct text){at++, 1});
        } else {
            buffer_append_char(out, *at++);
        }
    }
    return !ask->id.bytes && (ask->offset == 0 || has_slot(ask->settings, OFFSET));
}

static bool sends_limit(const struct backend_settings *settings)
{
    return has_slot(settings, LIMIT);
}

static bool check_slots(const struct backend_settings *settings, struct error *error)
{
    for (const char *at = settings->url; (at = strchr(at, '{')); at++) {
        int length = (int)strspn(at + 1, "abcdefghijklmnopqrstuvwxyz_");
        if (length > 0 && at[length + 1] == '}' && slot_at(at) == SLOTS) {
            return error_set(error, ERROR_INVALID,
                             "the URL has {%.*s}, which is none of {west}, {south}, {east}, "
                             "{north}, {bbox}, {limit} and {offset}",
                             length, at + 1);
        }
    }
    return has_slot(settings, BBOX) ||
           (has_slot(settings, WEST) && has_slot(settings, SOUTH) && has_slot(settings, EAST) &&
            has_slot(settings, NORTH)) ||
           error_set(error, ERROR_INVALID,
                     "the URL needs {bbox}, or all of {west}, {south}, {east} and {north}");
}

static bool check_pointers(const struct backend_settings *settings, struct error *error)
{
    const char *const pointers[][2] = {
        {"items", settings->items}, {"id", settings->id},
        {"x", settings->x},         {"y", settings->y},
        {"error", settings->error}, {"geometry", settings->geometry},
        {"total", settings->total}, {"properties", settings->properties},
        {"more", settings->more},
    };
    for (size_t i = 0; i < ARRAY_LENGTH(pointers); i++) {
        if (pointers[i][1] && pointers[i][1][0] && pointers[i][1][0] != '/') {
            return error_set(error, ERROR_INVALID, "`%s` must be a JSON pointer, such as /%.80s",
                             pointers[i][0], pointers[i][1]);
        }
    }
    return (!settings->x == !settings->y && !(settings->x && settings->geometry)) ||
           error_set(error, ERROR_INVALID, "give both `x` and `y`, or else `geometry`");
}

static bool check(const struct backend_settings *settings, struct error *error)
{
    struct buffer url = {0};
    struct buffer origin = {0};
    write_url(&url, &(struct ask){.settings = settings});
    bool valid = (buffer_string(&url) || error_memory(error)) &&
                 url_write_origin(&origin, url.bytes, error) && check_slots(settings, error) &&
                 check_pointers(settings, error);
    buffer_free(&url);
    buffer_free(&origin);
    return valid;
}

static struct text look_up(struct text value, const char *pointer)
{
    return pointer ? json_pointer(value, text_of(pointer)) : (struct text){0};
}

/* Many APIs give coordinates as strings. */
static bool write_number(struct buffer *out, struct text value)
{
    if (json_kind_of(value) == JSON_KIND_STRING) {
        value = (struct text){value.bytes + 1, value.length - 2};
    }
    struct text checked;
    double number = 0;
    if (!value.bytes || !number_parse(value, &number)) {
        return false;
    }
    if (json_check(value, &checked, NULL)) {
        buffer_append(out, value);
    } else {
        number_write(out, number);
    }
    return true;
}

static bool write_geometry(struct buffer *out, const struct backend_settings *settings,
                           struct text item, struct error *error)
{
    if (settings->geometry) {
        struct text geometry = look_up(item, settings->geometry);
        buffer_append(out, geometry);
        return geometry.bytes || error_set(error, ERROR_UPSTREAM, "it has nothing at %s (geometry)",
                                           settings->geometry);
    }
    struct text x = look_up(item, settings->x);
    struct text y = look_up(item, settings->y);
    if (json_kind_of(x) == JSON_KIND_NULL || json_kind_of(y) == JSON_KIND_NULL) {
        buffer_append_string(out, "null");
        return true;
    }
    buffer_append_string(out, "{\"type\":\"Point\",\"coordinates\":[");
    bool written = write_number(out, x);
    buffer_append_char(out, ',');
    written = written && write_number(out, y);
    buffer_append_string(out, "]}");
    return written || error_set(error, ERROR_UPSTREAM, "it has no numbers at %s and %s (x, y)",
                                settings->x, settings->y);
}

static struct feature *convert(const struct backend_settings *settings, struct text item,
                               struct error *error)
{
    struct text id = look_up(item, settings->id);
    struct feature *feature = NULL;
    if (settings->id && !id.bytes) {
        error_format(error, ERROR_UPSTREAM, "it has nothing at %s (id)", settings->id);
        return NULL;
    }
    if (!settings->x && !settings->geometry) {
        feature = feature_parse(item, error);
        if (feature && id.bytes && !page_set_id(&feature, id, error)) {
            feature_release(feature);
            return NULL;
        }
        return feature;
    }
    struct buffer geometry = {0};
    struct text properties = settings->properties ? look_up(item, settings->properties) : item;
    if (write_geometry(&geometry, settings, item, error) &&
        (!geometry.failed || error_memory(error))) {
        bool has_properties = settings->properties || json_kind_of(item) == JSON_KIND_OBJECT;
        feature = feature_assemble(id, buffer_text(&geometry),
                                   has_properties ? properties : (struct text){0}, error);
    }
    buffer_free(&geometry);
    return feature;
}

/* PostgREST counts in "Content-Range: 0-24/3573". */
static size_t read_total(const struct backend_settings *settings, struct text root,
                         const struct http_response *response)
{
    const char *range = header_list_get(&response->headers, "Content-Range");
    const char *slash = range && strncmp(range, "bytes", 5) != 0 ? strrchr(range, '/') : NULL;
    return reply_count(settings->total ? look_up(root, settings->total)
                                       : text_of(slash ? slash + 1 : NULL));
}

static struct text find_items(const struct backend_settings *settings, struct text root)
{
    return settings->items                         ? look_up(root, settings->items)
           : json_kind_of(root) == JSON_KIND_ARRAY ? root
                                                   : json_member(root, TEXT("features"));
}

static bool read_page(const struct ask *ask, struct text root, const struct http_response *response,
                      struct page *page, struct error *error)
{
    const struct backend_settings *settings = ask->settings;
    struct text report = look_up(root, settings->error ? settings->error : "/error");
    if (reply_is_set(report)) {
        return reply_refuse(settings, report, error);
    }
    struct text items = find_items(settings, root);
    if (json_kind_of(items) != JSON_KIND_ARRAY) {
        return error_set(error, ERROR_UPSTREAM, "the backend's reply has no list at %s (items)",
                         settings->items ? settings->items : "its top or at /features");
    }
    struct json_cursor cursor = json_items(items);
    struct text item;
    while (json_next_item(&cursor, &item)) {
        if (!page_add(ask, page, convert(settings, item, error), error)) {
            return false;
        }
    }
    struct text more = look_up(root, settings->more);
    page->matched = read_total(settings, root, response);
    /* Absence proves nothing: a mistyped pointer would find nothing in a cut reply too. */
    page->more = reply_is_set(more) ? MORE_FOLLOWS : more.bytes ? MORE_NONE : MORE_UNSAID;
    return true;
}

const struct dialect template_dialect = {
    .check = check,
    .write_url = write_url,
    .read_page = read_page,
    .sends_limit = sends_limit,
};
