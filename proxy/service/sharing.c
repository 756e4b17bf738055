#include "proxy/service/sharing.h"

#include "evr/base/number.h"

#include <strings.h>
#include <time.h>

/* What RFC 9111 has a cache take for a number of seconds that overflows. */
#define MOST_SECONDS 2147483648.0

static bool is_partitioned_by(const struct sharing_settings *settings, struct text name)
{
    for (const char *const *header = settings->partition_by; header && *header; header++) {
        if (text_is_caseless(name, *header)) {
            return true;
        }
    }
    return false;
}

struct request_reader {
    header_reader *read;
    void *context;
    struct header_list *forwarded;
};

/* Forwards the header if the request has it. `partition` may be NULL. */
static bool forward(const struct request_reader *reader, const char *name, struct buffer *partition,
                    struct error *error)
{
    struct buffer value = {0};
    bool present = reader->read(reader->context, name, &value);
    bool ok =
        (!value.failed || error_memory(error)) &&
        (!present || header_list_add(reader->forwarded, text_of(name), buffer_text(&value), error));
    if (ok && present && partition) {
        /* No value holds a line break, so different headers give different bytes. */
        buffer_append_string(partition, name);
        buffer_append_char(partition, ':');
        buffer_append(partition, buffer_text(&value));
        buffer_append_char(partition, '\n');
        ok = !partition->failed || error_memory(error);
    }
    buffer_free(&value);
    return ok;
}

bool sharing_judge_request(const struct sharing_settings *settings, header_reader *read,
                           void *context, struct buffer *partition, struct header_list *forwarded,
                           bool *bypass, struct error *error)
{
    static const char *const credentials[] = {"Authorization", "Cookie", NULL};
    struct request_reader reader = {read, context, forwarded};
    for (const char *const *name = settings->partition_by; name && *name; name++) {
        if (!forward(&reader, *name, partition, error)) {
            return false;
        }
    }
    size_t partitioned = forwarded->count;
    for (const char *const *name = credentials; !settings->is_public && *name; name++) {
        if (!is_partitioned_by(settings, text_of(*name)) && !forward(&reader, *name, NULL, error)) {
            return false;
        }
    }
    *bypass = *bypass || forwarded->count > partitioned;
    return true;
}

void sharing_write_vary(struct buffer *out, const struct sharing_settings *settings)
{
    if (!settings->is_public) {
        buffer_append(out, TEXT(", Authorization, Cookie"));
    }
    for (const char *const *name = settings->partition_by; name && *name; name++) {
        if (settings->is_public ||
            (strcasecmp(*name, "Authorization") != 0 && strcasecmp(*name, "Cookie") != 0)) {
            buffer_append(out, TEXT(", "));
            buffer_append_string(out, *name);
        }
    }
}

bool sharing_next_item(struct text *rest, struct text *item)
{
    while (rest->length > 0) {
        size_t end = 0;
        for (bool quoted = false; end < rest->length && (quoted || rest->bytes[end] != ',');
             end++) {
            quoted ^= rest->bytes[end] == '"';
            end += quoted && rest->bytes[end] == '\\' && end + 1 < rest->length;
        }
        *item = text_trim((struct text){rest->bytes, end});
        end += end < rest->length;
        *rest = (struct text){rest->bytes + end, rest->length - end};
        if (item->length > 0) {
            return true;
        }
    }
    return false;
}

/* Delta-seconds, quoted or not; `otherwise` if it is anything else. */
static double read_seconds(struct text text, double otherwise)
{
    text = text_trim(text);
    if (text.length > 2 && text.bytes[0] == '"' && text.bytes[text.length - 1] == '"') {
        text = (struct text){text.bytes + 1, text.length - 2};
    }
    double seconds = 0;
    for (size_t i = 0; i < text.length; i++) {
        if (text.bytes[i] < '0' || text.bytes[i] > '9') {
            return otherwise;
        }
        seconds = lesser(seconds * 10 + (text.bytes[i] - '0'), MOST_SECONDS);
    }
    return text.length > 0 ? seconds : otherwise;
}

/* INFINITY stands for what the reply does not say. */
struct reply_facts {
    double shared_max_age;
    double max_age;
    double expires;
    double date; /* the latest; -INFINITY if none */
    struct freshness freshness;
};

static void read_directive(struct reply_facts *facts, struct text directive)
{
    struct text name;
    text_split(&directive, '=', &name);
    name = text_trim(name);
    struct freshness *freshness = &facts->freshness;
    if (text_is_caseless(name, "max-age")) {
        facts->max_age = lesser(facts->max_age, read_seconds(directive, 0));
    } else if (text_is_caseless(name, "s-maxage")) {
        facts->shared_max_age = lesser(facts->shared_max_age, read_seconds(directive, 0));
        freshness->never_stale = true;
    } else if (text_is_caseless(name, "must-revalidate") ||
               text_is_caseless(name, "proxy-revalidate")) {
        freshness->never_stale = true;
    } else if (text_is_caseless(name, "no-store") || text_is_caseless(name, "no-cache")) {
        freshness->no_store = true;
    } else if (text_is_caseless(name, "private") || memchr(name.bytes, '"', name.length)) {
        freshness->is_private = true;
    }
}

static bool varies_by_stranger(const struct sharing_settings *settings, struct text name,
                               const struct header_list *sent)
{
    /* Bodies are stored decoded, so their coding makes no difference. */
    if (is_partitioned_by(settings, name) || text_is_caseless(name, "Accept-Encoding")) {
        return false;
    }
    for (size_t i = 0; sent && i < sent->count; i++) {
        if (text_is_caseless(name, sent->items[i].name)) {
            return true;
        }
    }
    return text_is(name, "*");
}

static void read_header(struct reply_facts *facts, const struct sharing_settings *settings,
                        const struct header *header, const struct header_list *sent)
{
    struct text rest = text_of(header->value);
    struct text item;
    double time = 0;
    if (strcasecmp(header->name, "Cache-Control") == 0) {
        while (sharing_next_item(&rest, &item)) {
            read_directive(facts, item);
        }
    } else if (strcasecmp(header->name, "Vary") == 0) {
        while (sharing_next_item(&rest, &item)) {
            facts->freshness.is_private |= varies_by_stranger(settings, item, sent);
        }
    } else if (strcasecmp(header->name, "Age") == 0 && sharing_next_item(&rest, &item)) {
        facts->freshness.age_s = greater(facts->freshness.age_s, read_seconds(item, 0));
    } else if (strcasecmp(header->name, "Expires") == 0) {
        facts->expires = lesser(facts->expires, sharing_parse_date(rest, &time) ? time : 0);
    } else if (strcasecmp(header->name, "Date") == 0 && sharing_parse_date(rest, &time)) {
        facts->date = greater(facts->date, time);
    } else if (strcasecmp(header->name, "Set-Cookie") == 0) {
        facts->freshness.is_private |=
            !settings->is_public && !is_partitioned_by(settings, TEXT("Cookie"));
    }
}

struct freshness sharing_judge_reply(const struct sharing_settings *settings,
                                     const struct header_list *headers,
                                     const struct header_list *sent, double now, double delay_s)
{
    struct reply_facts facts = {INFINITY, INFINITY, INFINITY, -INFINITY, {0}};
    for (size_t i = 0; headers && i < headers->count; i++) {
        read_header(&facts, settings, &headers->items[i], sent);
    }
    double lifetime_s = isfinite(facts.shared_max_age) ? facts.shared_max_age
                        : isfinite(facts.max_age)
                            ? facts.max_age
                            : facts.expires - (isfinite(facts.date) ? facts.date : now);
    struct freshness freshness = facts.freshness;
    freshness.has_lifetime = isfinite(lifetime_s);
    freshness.lifetime_s = freshness.has_lifetime ? greater(lifetime_s, 0) : 0;
    freshness.age_s += delay_s;
    return freshness;
}

bool sharing_parse_date(struct text date, double *seconds)
{
    static const char *const forms[] = {"%a, %d %b %Y %H:%M:%S GMT", "%a, %d-%b-%y %H:%M:%S GMT",
                                        "%a %b %e %H:%M:%S %Y"};
    char copy[48];
    date = text_trim(date);
    if (date.length == 0 || date.length >= sizeof copy) {
        return false;
    }
    memcpy(copy, date.bytes, date.length);
    copy[date.length] = '\0';
    for (size_t i = 0; i < sizeof forms / sizeof *forms; i++) {
        struct tm parts = {0};
        if (strptime(copy, forms[i], &parts) == copy + date.length) {
            *seconds = (double)timegm(&parts);
            return true;
        }
    }
    return false;
}

static struct text opaque_tag(struct text tag)
{
    bool weak = tag.length > 2 && tag.bytes[0] == 'W' && tag.bytes[1] == '/';
    return weak ? (struct text){tag.bytes + 2, tag.length - 2} : tag;
}

bool sharing_tag_matches(struct text list, struct text tag)
{
    struct text item;
    while (sharing_next_item(&list, &item)) {
        if (text_is(item, "*") || text_equal(opaque_tag(item), opaque_tag(tag))) {
            return true;
        }
    }
    return false;
}
