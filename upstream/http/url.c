#include "upstream/http/url.h"

#include "evr/base/number.h"

#include <ctype.h>
#include <curl/curl.h>
#include <stdlib.h>

static bool report(CURLUcode code, struct error *error)
{
    if (code == CURLUE_OUT_OF_MEMORY) {
        return error_memory(error);
    }
    return code == CURLUE_OK ||
           error_set(error, ERROR_INVALID, "the URL is not valid: %s", curl_url_strerror(code));
}

static CURLUcode append_part(struct buffer *out, CURLU *parsed, CURLUPart which)
{
    char *part = NULL;
    CURLUcode code = curl_url_get(parsed, which, &part, CURLU_DEFAULT_PORT);
    for (const char *at = part; at && *at; at++) {
        buffer_append_char(out, (char)tolower((unsigned char)*at));
    }
    curl_free(part);
    return code;
}

bool url_write_origin(struct buffer *out, const char *url, struct error *error)
{
    bool secure = curl_strnequal(url, "https://", strlen("https://"));
    if (!secure && !curl_strnequal(url, "http://", strlen("http://"))) {
        return error_set(error, ERROR_INVALID, "the URL must begin with http:// or https://");
    }
    CURLU *parsed = curl_url();
    CURLUcode code = parsed ? curl_url_set(parsed, CURLUPART_URL, url, 0) : CURLUE_OUT_OF_MEMORY;
    if (code == CURLUE_OK) {
        buffer_append_string(out, secure ? "https://" : "http://");
        code = append_part(out, parsed, CURLUPART_HOST);
    }
    if (code == CURLUE_OK) {
        buffer_append_char(out, ':');
        code = append_part(out, parsed, CURLUPART_PORT);
    }
    curl_url_cleanup(parsed);
    return report(out->failed ? CURLUE_OUT_OF_MEMORY : code, error);
}

char *url_resolve(const char *base, const char *reference, struct error *error)
{
    CURLU *parsed = curl_url();
    char *resolved = NULL;
    char *copy = NULL;
    CURLUcode code = parsed ? curl_url_set(parsed, CURLUPART_URL, base, 0) : CURLUE_OUT_OF_MEMORY;
    if (code == CURLUE_OK) {
        code = curl_url_set(parsed, CURLUPART_URL, reference, CURLU_ALLOW_SPACE);
    }
    if (code == CURLUE_OK) {
        code = curl_url_get(parsed, CURLUPART_URL, &resolved, 0);
    }
    if (code == CURLUE_OK) {
        copy = text_copy(text_of(resolved));
        code = copy ? CURLUE_OK : CURLUE_OUT_OF_MEMORY;
    }
    curl_free(resolved);
    curl_url_cleanup(parsed);
    report(code, error);
    return copy;
}

struct text url_base(const char *url)
{
    struct text base = {url, strcspn(url, "?#")};
    while (base.length > 0 && url[base.length - 1] == '/') {
        base.length--;
    }
    return base;
}

static struct text query_part(const char *url)
{
    const char *mark = url + strcspn(url, "?#");
    return *mark == '?' ? (struct text){mark + 1, strcspn(mark + 1, "#")} : TEXT("");
}

static struct text name_of(struct text parameter)
{
    const char *equals = memchr(parameter.bytes, '=', parameter.length);
    return equals ? (struct text){parameter.bytes, (size_t)(equals - parameter.bytes)} : parameter;
}

struct text url_parameter(const char *url, const char *name)
{
    struct text rest = query_part(url);
    struct text parameter;
    while (text_split(&rest, '&', &parameter)) {
        struct text found = name_of(parameter);
        if (text_is_caseless(found, name)) {
            size_t skipped = found.length + (found.length < parameter.length);
            return (struct text){parameter.bytes + skipped, parameter.length - skipped};
        }
    }
    return (struct text){0};
}

void url_decode(struct buffer *out, struct text encoded)
{
    for (size_t i = 0; i < encoded.length; i++) {
        const char *at = encoded.bytes + i;
        if (*at == '%' && i + 2 < encoded.length && isxdigit((unsigned char)at[1]) &&
            isxdigit((unsigned char)at[2])) {
            buffer_append_char(out, (char)strtol((char[]){at[1], at[2], '\0'}, NULL, 16));
            i += 2;
        } else {
            buffer_append(out, *at == '+' ? TEXT(" ") : (struct text){at, 1});
        }
    }
}

static void add_separator(struct buffer *out)
{
    struct text url = buffer_text(out);
    buffer_append_char(out, memchr(url.bytes, '?', url.length) ? '&' : '?');
}

static bool is_listed(struct text name, const char *const *list)
{
    while (*list && !text_is_caseless(name, *list)) {
        list++;
    }
    return *list != NULL;
}

void url_add_others(struct buffer *out, const char *url, const char *const *except)
{
    struct text rest = query_part(url);
    struct text parameter;
    while (text_split(&rest, '&', &parameter)) {
        if (parameter.length > 0 && !is_listed(name_of(parameter), except)) {
            add_separator(out);
            buffer_append(out, parameter);
        }
    }
}

void url_add_name(struct buffer *out, const char *name)
{
    add_separator(out);
    buffer_append_string(out, name);
    buffer_append_char(out, '=');
}

void url_add(struct buffer *out, const char *name, struct text value)
{
    url_add_name(out, name);
    buffer_append_url_encoded(out, value);
}

void url_add_count(struct buffer *out, const char *name, size_t count)
{
    url_add_name(out, name);
    number_write_count(out, count);
}

void url_add_buffer(struct buffer *out, const char *name, struct buffer *value)
{
    url_add(out, name, buffer_text(value));
    out->failed |= value->failed;
    buffer_free(value);
}
