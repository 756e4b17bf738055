/* Every reader of a header's value, on lines of "Name: value". */
#include "proxy/http/guard.h"
#include "proxy/http/transport/compress.h"
#include "proxy/service/sharing.h"

#include <stdlib.h>

#define TOKEN "sixteen-or-more-characters"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static void expect(bool condition)
{
    if (!condition) {
        abort();
    }
}

static void read_value(struct text value)
{
    double seconds = 0;
    struct text name = guard_host_name(value);
    expect(!name.bytes ||
           !(memchr(name.bytes, '/', name.length) || memchr(name.bytes, '"', name.length)));
    expect(!guard_has_token(value, TOKEN) ||
           memmem(value.bytes, value.length, TOKEN, strlen(TOKEN)));
    expect(!sharing_parse_date(value, &seconds) || isfinite(seconds));
    sharing_tag_matches(value, TEXT("W/\"a\""));
    compress_is_accepted(value);
}

static bool read_header(void *headers, const char *name, struct buffer *value)
{
    return header_list_join(headers, name, value);
}

static void judge(struct header_list *headers)
{
    struct sharing_settings settings = {.partition_by = (const char *[]){"Cookie", NULL}};
    struct freshness freshness = sharing_judge_reply(&settings, headers, headers, 1e9, 0);
    expect(isfinite(freshness.lifetime_s) && freshness.lifetime_s >= 0);
    expect(isfinite(freshness.age_s) && freshness.age_s >= 0);

    struct buffer partition = {0};
    struct header_list forwarded = {0};
    bool bypass = false;
    expect(sharing_judge_request(&settings, read_header, headers, &partition, &forwarded, &bypass,
                                 NULL));
    expect(bypass == (header_list_get(headers, "Authorization") != NULL));
    expect((partition.length > 0) == (header_list_get(headers, "Cookie") != NULL));
    buffer_free(&partition);
    header_list_free(&forwarded);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct header_list headers = {0};
    struct text rest = {(const char *)data, size};
    for (struct text line, name; text_split(&rest, '\n', &line);) {
        header_list_add_line(&headers, line, NULL);
        text_split(&line, ':', &name);
        read_value(text_trim(line));
    }
    judge(&headers);
    header_list_free(&headers);
    return 0;
}
