/* Small readers for a backend's replies, and the wording of its errors. */
#include "evr/base/array.h"
#include "evr/base/number.h"
#include "upstream/backends/page.h"
#include "upstream/backends/xml.h"
#include "upstream/http/url.h"

#include <ctype.h>
#include <stdio.h>

#define MAX_QUOTED_BYTES 200
/* Shorter values, such as "json" or "2.0.0", are too common in messages to be taken for secrets. */
#define MIN_SECRET_BYTES 6

size_t reply_count(struct text value)
{
    double number = -1;
    if (json_kind_of(value) == JSON_KIND_STRING) {
        value = (struct text){value.bytes + 1, value.length - 2};
    }
    bool whole = value.length > 0 && number_parse(value, &number) && number >= 0 &&
                 number < 0x1p53 && number == floor(number);
    return whole ? (size_t)number : FETCH_UNKNOWN;
}

bool reply_is_set(struct text value)
{
    enum json_kind kind = json_kind_of(value);
    if (kind == JSON_KIND_ARRAY || kind == JSON_KIND_OBJECT) {
        return text_trim((struct text){value.bytes + 1, value.length - 2}).length > 0;
    }
    return kind != JSON_KIND_ABSENT && kind != JSON_KIND_NULL && !text_is(value, "false") &&
           !text_is(value, "0") && !text_is(value, "\"\"");
}

bool reply_find_link(struct text document, const char *rel, struct buffer *href)
{
    struct json_cursor cursor = json_items(json_member(document, TEXT("links")));
    struct text link;
    struct text chosen = {0};
    while (json_next_item(&cursor, &link)) {
        struct text relation = json_member(link, TEXT("rel"));
        struct text type = json_member(link, TEXT("type"));
        struct text target = json_member(link, TEXT("href"));
        if (json_kind_of(relation) != JSON_KIND_STRING ||
            json_kind_of(target) != JSON_KIND_STRING ||
            json_compare_string(relation, text_of(rel)) != 0) {
            continue;
        }
        bool is_json = type.bytes && memmem(type.bytes, type.length, "json", strlen("json"));
        chosen = is_json || !chosen.bytes ? target : chosen;
        if (is_json) {
            break;
        }
    }
    if (chosen.bytes) {
        json_read_string(chosen, href);
    }
    return chosen.bytes != NULL;
}

static void blank_out(struct buffer *message, struct text secret)
{
    char *at = message->bytes;
    while (secret.length >= MIN_SECRET_BYTES && at &&
           (at = memmem(at, message->length - (size_t)(at - message->bytes), secret.bytes,
                        secret.length))) {
        memset(at, '*', secret.length);
        at += secret.length;
    }
}

static void blank_out_words(struct buffer *message, const char *words, const char *separators)
{
    while (*words) {
        size_t length = strcspn(words, separators);
        blank_out(message, (struct text){words, length});
        words += length + (words[length] != '\0');
    }
}

/* Servers echo what they were sent, and these messages go to clients and into logs. */
static void blank_out_secrets(const struct backend_settings *settings, struct buffer *message)
{
    const struct header_list *headers = settings->http.headers;
    for (size_t i = 0; headers && i < headers->count; i++) {
        blank_out_words(message, headers->items[i].value, " ;,=");
    }
    for (const char *at = strchr(settings->url, '?'); at && (at = strchr(at, '=')); at++) {
        struct text value = {at + 1, strcspn(at + 1, "&#")};
        struct buffer decoded = {0};
        url_decode(&decoded, value);
        blank_out(message, value);
        blank_out(message, buffer_text(&decoded));
        message->failed |= decoded.failed;
        buffer_free(&decoded);
    }
}

/* Sets the error to `lead` and one short line made of `message`, which it frees. */
static bool quote(const struct backend_settings *settings, const char *lead, struct buffer *message,
                  struct error *error)
{
    char line[MAX_QUOTED_BYTES + 8];
    size_t length = 0;
    blank_out_secrets(settings, message);
    struct text rest = message->failed ? TEXT("") : text_trim(buffer_text(message));
    while (rest.length > 0 && length < MAX_QUOTED_BYTES) {
        size_t step = text_utf8_sequence(rest);
        if (step > 1 || (step == 1 && isgraph((unsigned char)rest.bytes[0]))) {
            memcpy(line + length, rest.bytes, step);
            length += step;
        } else if (length > 0 && line[length - 1] != ' ') {
            line[length++] = ' ';
        }
        step += step == 0;
        rest = (struct text){rest.bytes + step, rest.length - step};
    }
    buffer_free(message);
    return error_set(error, ERROR_UPSTREAM, "%s%s%.*s", lead, length > 0 ? ": " : "", (int)length,
                     line);
}

static void append_report(struct buffer *message, struct text report)
{
    static const char *const places[] = {
        "", "/detail", "/description", "/message", "/error/message", "/error", "/exceptions/0/text",
    };
    for (size_t i = 0; i < ARRAY_LENGTH(places); i++) {
        struct text found = json_pointer(report, text_of(places[i]));
        if (json_kind_of(found) == JSON_KIND_STRING) {
            json_read_string(found, message);
            return;
        }
    }
}

bool reply_refuse(const struct backend_settings *settings, struct text report, struct error *error)
{
    struct buffer message = {0};
    append_report(&message, report);
    bool explained = message.length > 0;
    return quote(settings, explained ? "the backend reports" : "the backend gives no reason",
                 &message, error);
}

static struct text without_byte_order_mark(struct text body)
{
    bool marked = body.length >= 3 && memcmp(body.bytes, "\xEF\xBB\xBF", 3) == 0;
    return marked ? (struct text){body.bytes + 3, body.length - 3} : body;
}

bool reply_parse(const struct backend_settings *settings, struct text body, struct text *root,
                 struct error *error)
{
    body = text_trim(without_byte_order_mark(body));
    if (body.length == 0) {
        return error_set(error, ERROR_UPSTREAM, "the backend's reply is empty");
    }
    if (body.bytes[0] == '<') {
        struct buffer message = {0};
        xml_append_exception(&message, body);
        return quote(settings,
                     message.length > 0 ? "the backend reports"
                                        : "the backend's reply is XML or HTML, not JSON",
                     &message, error);
    }
    if (!json_check(body, root, error)) {
        error->kind = ERROR_UPSTREAM;
        error_prefix(error, "the backend's reply is not valid JSON");
        return false;
    }
    return true;
}

bool reply_refuse_status(const struct backend_settings *settings,
                         const struct http_response *response, struct error *error)
{
    int status = response->status;
    struct text body = text_trim(without_byte_order_mark(buffer_text(&response->body)));
    struct buffer message = {0};
    struct text root;
    if (json_check(body, &root, NULL)) {
        append_report(&message, root);
    } else {
        xml_append_exception(&message, body);
    }
    char lead[48];
    snprintf(lead, sizeof lead, "the backend answered %d", status);
    quote(settings, lead, &message, error);
    error->kind = status == 429 || status == 503 ? ERROR_UNAVAILABLE
                  : status == 504                ? ERROR_TIMEOUT
                                                 : ERROR_UPSTREAM;
    return false;
}
