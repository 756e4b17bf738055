#include "proxy/route/fields.h"

#include "evr/base/array.h"
#include "proxy/service/sharing.h"

#include <ctype.h>
#include <stdlib.h>
#include <strings.h>

#define NAME(literal)                                                                              \
    {                                                                                              \
        literal, sizeof(literal) - 1                                                               \
    }

static const char *const hop_by_hop[] = {"Connection",
                                         "Keep-Alive",
                                         "Proxy-Connection",
                                         "Proxy-Authorization",
                                         "Proxy-Authenticate",
                                         "TE",
                                         "Trailer",
                                         "Transfer-Encoding",
                                         "Upgrade",
                                         NULL};

/* The proxy acts on these itself, or sharing_judge_request does. */
static const char *const handled[] = {"Host",
                                      "Accept-Encoding",
                                      "If-None-Match",
                                      "If-Modified-Since",
                                      "Authorization",
                                      "Cookie",
                                      "Content-Length",
                                      "Expect",
                                      NULL};

/* These ask for something other than the whole answer to a GET. */
static const char *const uncacheable[] = {"Range",
                                          "If-Range",
                                          "If-Match",
                                          "If-Unmodified-Since",
                                          "X-HTTP-Method",
                                          "X-Method-Override",
                                          "X-HTTP-Method-Override",
                                          NULL};

static const struct text neutral[] = {
    NAME("User-Agent"),
    NAME("Referer"),
    NAME("Cache-Control"),
    NAME("Pragma"),
    NAME("Priority"),
    NAME("DNT"),
    NAME("Sec-GPC"),
    NAME("Sec-Fetch-Dest"),
    NAME("Sec-Fetch-Mode"),
    NAME("Sec-Fetch-Site"),
    NAME("Sec-Fetch-User"),
    NAME("Sec-CH-UA"),
    NAME("Sec-CH-UA-Mobile"),
    NAME("Sec-CH-UA-Platform"),
    NAME("Upgrade-Insecure-Requests"),
    NAME("Via"),
    NAME("Forwarded"),
    NAME("X-Forwarded-For"),
    NAME("X-Real-IP"),
    NAME("True-Client-IP"),
    NAME("CF-Connecting-IP"),
    NAME("CF-Ray"),
    NAME("CDN-Loop"),
    NAME("X-Request-ID"),
    NAME("X-Correlation-ID"),
    NAME("X-Request-Start"),
    NAME("Traceparent"),
    NAME("Tracestate"),
    NAME("Baggage"),
    NAME("Sentry-Trace"),
    NAME("B3"),
    NAME("X-B3-TraceId"),
    NAME("X-B3-SpanId"),
    NAME("X-B3-ParentSpanId"),
    NAME("X-B3-Sampled"),
    NAME("X-Amzn-Trace-Id"),
    NAME("X-Amz-Cf-Id"),
    NAME("X-Cloud-Trace-Context"),
    NAME("X-Varnish"),
};

_Static_assert(ARRAY_LENGTH(neutral) + ROUTE_MAX_IGNORED_HEADERS < 64, "each has a bit");

bool fields_is_listed(const char *const *names, struct text name)
{
    int initial = name.length > 0 ? name.bytes[0] | ' ' : 0;
    for (; names && *names; names++) {
        if ((**names | ' ') == initial && text_is_caseless(name, *names)) {
            return true;
        }
    }
    return false;
}

/* 0 if the field is not neutral. */
static uint64_t neutral_bit(const struct source_config *config, struct text name)
{
    uint64_t bit = 1;
    for (size_t i = 0; i < ARRAY_LENGTH(neutral); i++, bit <<= 1) {
        if (name.length == neutral[i].length && text_is_caseless(name, neutral[i].bytes)) {
            return bit;
        }
    }
    for (const char *const *own = config->route.ignore_headers; own && *own; own++, bit <<= 1) {
        if (text_is_caseless(name, *own)) {
            return bit;
        }
    }
    return 0;
}

static bool comes_after(struct text a, struct text b)
{
    return a.length != b.length ? a.length > b.length : strncasecmp(a.bytes, b.bytes, a.length) > 0;
}

void fields_add(void *fields, struct text name, struct text value)
{
    struct fields *all = fields;
    size_t at = all->count++;
    if (at >= FIELDS_MAX) {
        return;
    }
    for (; at > 0 && comes_after(all->items[at - 1].name, name); at--) {
        all->items[at] = all->items[at - 1];
    }
    all->items[at] = (struct field){name, value};
}

/* A field that Connection names is kept from the API, which then answers another request. */
static bool withholds_fields(const struct field *field)
{
    struct text rest = text_is_caseless(field->name, "Connection") ? field->value : TEXT("");
    for (struct text option; sharing_next_item(&rest, &option);) {
        if (!text_is_caseless(option, "close") && !fields_is_listed(hop_by_hop, option)) {
            return true;
        }
    }
    return false;
}

static bool sets_apart(const struct source_config *config, const struct field *field,
                       uint64_t varied)
{
    if (fields_is_listed(handled, field->name) || fields_is_listed(hop_by_hop, field->name) ||
        (text_is(field->value, "*/*") && text_is_caseless(field->name, "Accept"))) {
        return false;
    }
    uint64_t bit = neutral_bit(config, field->name);
    return bit == 0 || (bit & varied) != 0;
}

bool fields_write_partition(const struct source_config *config, const struct fields *fields,
                            uint64_t varied, struct buffer *partition)
{
    if (fields->count > FIELDS_MAX) {
        return false;
    }
    /* Otherwise a caller whose field is left out could meet one who is known to lack it. */
    if (varied != 0) {
        buffer_append_char(partition, '\n');
        buffer_append(partition, (struct text){(const char *)&varied, sizeof varied});
    }
    for (const struct field *field = fields->items; field < fields->items + fields->count;
         field++) {
        if (fields_is_listed(uncacheable, field->name) || withholds_fields(field)) {
            return false;
        }
        if (sets_apart(config, field, varied)) {
            buffer_append_char(partition, '\n');
            for (size_t i = 0; i < field->name.length; i++) {
                buffer_append_char(partition, (char)tolower((unsigned char)field->name.bytes[i]));
            }
            buffer_append_char(partition, ':');
            buffer_append(partition, field->value);
        }
    }
    return true;
}

uint64_t fields_varied(const struct source_config *config, const struct header_list *reply)
{
    uint64_t varied = 0;
    for (size_t i = 0; i < reply->count; i++) {
        bool is_vary = strcasecmp(reply->items[i].name, "Vary") == 0;
        struct text rest = is_vary ? text_of(reply->items[i].value) : TEXT("");
        for (struct text name; sharing_next_item(&rest, &name);) {
            varied |= text_is_caseless(name, "X-Forwarded-For") ? VARIED_BY_PEER
                                                                : neutral_bit(config, name);
        }
    }
    return varied;
}

static void drop(struct header_list *headers, const char *name)
{
    for (size_t i = headers->count; i-- > 0;) {
        struct header *header = &headers->items[i];
        if (strcasecmp(name, header->name) == 0) {
            free(header->name);
            free(header->value);
            memmove(header, header + 1, (--headers->count - i) * sizeof *header);
        }
    }
}

/* Dropping them at once would move the Connection that is being read. */
static void erase_names(struct header_list *headers, struct text options)
{
    for (struct text name; sharing_next_item(&options, &name);) {
        for (size_t i = 0; i < headers->count && !text_is_caseless(name, "Connection"); i++) {
            if (text_is_caseless(name, headers->items[i].name)) {
                headers->items[i].name[0] = '\0';
            }
        }
    }
}

void fields_drop_hop_by_hop(struct header_list *headers)
{
    for (size_t i = 0; i < headers->count; i++) {
        if (strcasecmp(headers->items[i].name, "Connection") == 0) {
            erase_names(headers, text_of(headers->items[i].value));
        }
    }
    drop(headers, "");
    for (const char *const *name = hop_by_hop; *name; name++) {
        drop(headers, *name);
    }
}

/* On one line, since many servers read only one of several. */
static bool extend(struct header_list *headers, const char *name, struct text item,
                   struct error *error)
{
    struct buffer value = {0};
    if (header_list_join(headers, name, &value)) {
        buffer_append(&value, TEXT(", "));
    }
    buffer_append(&value, item);
    drop(headers, name);
    bool added = value.failed ? error_memory(error)
                              : header_list_add(headers, text_of(name), buffer_text(&value), error);
    buffer_free(&value);
    return added;
}

bool fields_forward(const struct source_config *config, struct header_list *headers,
                    struct text peer, bool for_cache, struct error *error)
{
    static const char *const credentials[] = {"Authorization", "Cookie", NULL};
    fields_drop_hop_by_hop(headers);
    if (for_cache) {
        drop(headers, "If-None-Match");
        drop(headers, "If-Modified-Since");
    }
    for (const char *const *name = credentials; for_cache && *name; name++) {
        if (!fields_is_listed(config->sharing.partition_by, text_of(*name))) {
            drop(headers, *name);
        }
    }
    return extend(headers, "Via", TEXT("1.1 nearside"), error) &&
           extend(headers, "X-Forwarded-For", peer, error);
}
