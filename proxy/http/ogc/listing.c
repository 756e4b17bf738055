#include "proxy/http/ogc/listing.h"

#include "evr/base/json.h"
#include "evr/base/number.h"
#include "proxy/http/ogc/ogc.h"
#include "upstream/http/url.h"

#include <ctype.h>

enum {
    BBOX,
    LIMIT,
    OFFSET,
    AFTER,
    DATETIME,
    FORMAT,
    LANGUAGE,
    FIRST_OF_QUERY,
    PARAMETERS = 12
};

static const char *const parameter_names[PARAMETERS + 1] = {
    "bbox",   "limit",      "offset", "after", "datetime", "f",  "filter-lang",
    "filter", "properties", "client", "vx",    "vy",       NULL,
};

/* The standard has a limit above the maximum lowered to it, not refused. */
static bool parse_count(struct text text, const char *name, size_t least, size_t most,
                        size_t *count, struct error *error)
{
    uint64_t number = UINT64_MAX;
    if (!text.bytes) {
        return true;
    }
    bool is_digits = text.length > 0 && strspn(text.bytes, "0123456789") == text.length;
    if (!is_digits || (number_parse_count(text, &number) && number < least)) {
        return error_set(error, ERROR_INVALID, "%s: '%.*s' is not a whole number from %zu up", name,
                         TEXT_SHOWN(text), least);
    }
    *count = number_parse_count(text, &number) && number < most ? (size_t)number : most;
    return true;
}

static bool parse_after(struct text text, struct text *after, struct error *error)
{
    return !text.bytes ||
           (json_check(text, after, NULL) && (json_kind_of(*after) == JSON_KIND_NUMBER ||
                                              json_kind_of(*after) == JSON_KIND_STRING)) ||
           error_set(error, ERROR_INVALID, "after: it must be an id as in a next link");
}

static bool is_instant(struct text text)
{
    static const char form[] = "0000-00-00";
    for (size_t i = 0; i < strlen(form); i++) {
        if (i >= text.length ||
            (form[i] == '-' ? text.bytes[i] != '-' : !isdigit((unsigned char)text.bytes[i]))) {
            return false;
        }
    }
    return true;
}

/* Features have no time here, and by the standard such features match every `datetime`. */
static bool check_datetime(struct text text, struct error *error)
{
    struct text rest = text;
    struct text part;
    size_t parts = 0;
    size_t open_ends = 0;
    bool valid = true;
    while (text.bytes && text_split(&rest, '/', &part)) {
        bool is_open = part.length == 0 || text_is(part, "..");
        valid &= is_open || is_instant(part);
        open_ends += is_open;
        parts++;
    }
    return !text.bytes || (valid && parts <= 2 && open_ends < parts) ||
           error_set(error, ERROR_INVALID, "datetime: '%.*s' is no instant or interval",
                     TEXT_SHOWN(text));
}

bool listing_parse(struct listing *listing, struct exchange *exchange, struct error *error)
{
    const struct space_settings *space = &exchange->source->config->space;
    size_t page_size = ogc_page_size(exchange->source);
    struct text values[PARAMETERS];
    *listing = (struct listing){.query = query_of(QUERY_BOX, space->crs), .limit = page_size};
    listing->query.box = area_world(space->crs);
    if (!exchange_read_parameters(exchange, parameter_names, values, error)) {
        return false;
    }
    for (size_t i = FIRST_OF_QUERY; i < PARAMETERS; i++) {
        if (values[i].bytes &&
            !query_set(&listing->query, text_of(parameter_names[i]), values[i], error)) {
            return false;
        }
    }
    if (values[LANGUAGE].bytes && !text_is(values[LANGUAGE], "cql2-text")) {
        return error_set(error, ERROR_INVALID, "filter-lang: the only language is cql2-text");
    }
    listing->has_box = values[BBOX].bytes != NULL;
    return (!listing->has_box ||
            area_parse(space->crs, values[BBOX], &listing->query.box, error)) &&
           parse_count(values[LIMIT], "limit", 1, page_size, &listing->limit, error) &&
           parse_count(values[OFFSET], "offset", 0, UINT32_MAX, &listing->offset, error) &&
           parse_after(values[AFTER], &listing->after, error) &&
           check_datetime(values[DATETIME], error) && ogc_check_format(values[FORMAT], error);
}

static const struct feature *feature_at(const struct run *run, size_t index)
{
    return run->matches ? run->matches[index].feature : run->features[index];
}

static bool is_up_to(const struct run *run, size_t index, struct text id)
{
    return feature_compare_ids(feature_id(feature_at(run, index)), id) <= 0;
}

size_t listing_locate(const struct listing *listing, const struct run *run)
{
    size_t hint = listing->offset > run->start ? listing->offset - run->start : 0;
    if (!listing->after.bytes) {
        return hint < run->count ? hint : run->count;
    }
    /* Where nothing has moved, the offset also tells apart features that share an id. */
    if (hint > 0 && hint <= run->count &&
        feature_compare_ids(feature_id(feature_at(run, hint - 1)), listing->after) == 0) {
        return hint;
    }
    size_t low = 0;
    size_t high = run->count;
    while (low < high) {
        size_t middle = low + (high - low) / 2;
        if (is_up_to(run, middle, listing->after)) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    return low;
}

/* This request's URL, with the parameters as they were sent but for those listed. */
static void write_url(struct buffer *url, struct exchange *exchange, const char *const *except)
{
    struct buffer sent = {0};
    buffer_append_char(&sent, '?');
    buffer_append(&sent, exchange->query_string);
    ogc_begin_url(url, exchange, exchange->source);
    buffer_append_string(url, "/items");
    if (buffer_string(&sent)) {
        url_add_others(url, sent.bytes, except);
    }
    url->failed |= sent.failed;
    buffer_free(&sent);
}

static void write_links(struct exchange *exchange, bool has_next, size_t offset, struct text after)
{
    static const char *const none[] = {NULL};
    static const char *const position[] = {"offset", "after", NULL};
    struct buffer url = {0};
    buffer_append_string(&exchange->out, ",\"links\":[");
    write_url(&url, exchange, none);
    ogc_write_link(&exchange->out, "self", MEDIA_GEOJSON, &url);
    if (has_next) {
        write_url(&url, exchange, position);
        url_add_count(&url, "offset", offset);
        if (after.bytes) {
            url_add(&url, "after", after);
        }
        ogc_write_link(&exchange->out, "next", MEDIA_GEOJSON, &url);
    }
    buffer_append_char(&exchange->out, ']');
}

void listing_write(const struct listing *listing, const struct run *run, const char *properties,
                   struct text members, struct exchange *exchange)
{
    struct buffer *out = &exchange->out;
    size_t first = listing_locate(listing, run);
    size_t end = run->count - first < listing->limit ? run->count : first + listing->limit;
    buffer_append_string(out, "{\"type\":\"FeatureCollection\",\"features\":[");
    for (size_t i = first; i < end; i++) {
        buffer_append_string(out, i > first ? "," : "");
        feature_write(out, feature_at(run, i), properties, NAN);
    }
    buffer_printf(out, "],\"numberReturned\":%zu", end - first);
    if (run->total != FETCH_UNKNOWN) {
        buffer_printf(out, ",\"numberMatched\":%zu", run->total);
    }
    write_links(exchange, run->start + end<run->total, run->start + end, end> first
                              ? feature_id(feature_at(run, end - 1))
                              : listing->after);
    buffer_append(out, members);
    buffer_append_char(out, '}');
}
