/* A route's readers, on a query string, a line of headers split by ';', and a body. */
#include "evr/base/json.h"
#include "proxy/route/fields.h"
#include "proxy/route/request.h"
#include "proxy/route/stencil.h"

#include <stdlib.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static const char *const ignored[] = {"/query", "/stores/*/eta", "/stores/1", "/a~1b/0", NULL};
static const char *const kept[] = {"/self", "/query/text", NULL};

static void expect(bool condition)
{
    if (!condition) {
        abort();
    }
}

/* What is shown at another position is JSON if the body was, and otherwise the body. */
static void check_shown(struct query query, const struct fetch_reply *reply,
                        const struct gauge *gauge, struct text body)
{
    struct buffer headers = {0};
    struct buffer shown = {0};
    struct text root;
    query.position.x /= 1.001;
    if (stencil_fill(buffer_text(&reply->payload), query.position, gauge, &headers, &shown)) {
        if (!json_check(body, &root, NULL)) {
            expect(text_equal(body, buffer_text(&shown)) || body.bytes[0] == '\xEF');
        } else {
            expect(json_check(buffer_text(&shown), &root, NULL));
        }
        expect(stencil_has_body_holes(buffer_text(&reply->payload)) ||
               text_equal(body, buffer_text(&shown)));
    }
    buffer_free(&headers);
    buffer_free(&shown);
}

static void read_reply(const struct route_settings *settings, const struct query *query,
                       const struct header_list *headers, struct text body)
{
    struct fetch_reply reply = fetch_reply_empty();
    struct readings readings;
    if (stencil_cut(settings, query, headers, body, &reply, &readings, NULL)) {
        struct gauge gauge = gauge_new(query->crs, settings->distance_tolerance);
        gauge_learn(&gauge, query->position, readings.items, readings.count);
        gauge.evidence = GAUGE_LEAST_EVIDENCE;
        check_shown(*query, &reply, &gauge, body);
    }
    free(readings.items);
    fetch_reply_free(&reply);
}

static void read_headers(struct text line, struct header_list *headers)
{
    static const struct source_config config;
    struct fields fields = {.count = 0};
    struct buffer partition = {0};
    for (struct text field; text_split(&line, ';', &field);) {
        header_list_add_line(headers, field, NULL);
    }
    for (size_t i = 0; i < headers->count; i++) {
        fields_add(&fields, text_of(headers->items[i].name), text_of(headers->items[i].value));
    }
    fields_write_partition(&config, &fields, fields_varied(&config, headers), &partition);
    buffer_free(&partition);
    expect(fields_forward(&config, headers, TEXT("::1"), true, NULL));
    expect(!header_list_get(headers, "Connection") && !header_list_get(headers, "Cookie"));
}

static void read_all(const struct route_settings *settings, enum crs crs, struct text query_string,
                     const struct header_list *headers, struct text body)
{
    struct query query;
    struct buffer key = {0};
    struct buffer secrets = {0};
    struct buffer url = {0};
    request_write_url(&url, settings, query_string);
    expect(strcspn(buffer_string(&url), "# \r\n") == url.length);
    if (request_read(settings, crs, query_string, &query, &key, &secrets)) {
        expect(box_contains(crs_world(crs), query.position) && query.radius > 0);
        read_reply(settings, &query, headers, body);
    }
    buffer_free(&key);
    buffer_free(&secrets);
    buffer_free(&url);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct text body = {(const char *)data, size};
    struct text query_string;
    struct text line;
    if (!text_split(&body, '\n', &query_string) || !text_split(&body, '\n', &line) || !body.bytes) {
        return 0;
    }
    struct header_list headers = {0};
    read_headers(line, &headers);
    struct route_settings settings = {.url = "http://localhost/a",
                                      .kind = QUERY_RADIUS,
                                      .yx = "at",
                                      .radius = "r",
                                      .ignore = ignored,
                                      .keep_stored = kept};
    read_all(&settings, CRS_PLANAR, query_string, &headers, body);
    settings.kind = QUERY_NEAREST;
    settings.radius = NULL;
    settings.x = "lng";
    settings.y = "lat";
    settings.limit = "n";
    settings.items = "/stores";
    settings.item_x = "/lng";
    settings.item_y = "/lat";
    settings.item_distance = "/away";
    read_all(&settings, CRS_LONLAT, query_string, &headers, body);
    settings.distance_tolerance = 1;
    read_all(&settings, CRS_PLANAR, query_string, &headers, body);
    header_list_free(&headers);
    return 0;
}
