#include "upstream/backends/collection.h"

#include "evr/base/json.h"
#include "upstream/http/url.h"

/* Takes the last segment off the path, with its slash. */
static struct text take_segment(struct text *url)
{
    const char *slash = memrchr(url->bytes, '/', url->length);
    size_t length = slash ? (size_t)(slash - url->bytes) : 0;
    struct text segment = {url->bytes + length, url->length - length};
    url->length = length;
    return segment;
}

struct text collection_url(const struct backend_settings *settings)
{
    struct text whole = url_base(settings->url);
    struct text shorter = whole;
    struct text last = take_segment(&shorter);
    struct text rest = shorter;
    /* A collection may itself be named "items". */
    bool has_items = text_is(last, "/items") && !text_is(take_segment(&rest), "/collections");
    return has_items ? shorter : whole;
}

struct text collection_root_url(const struct backend_settings *settings)
{
    struct text url = collection_url(settings);
    take_segment(&url);
    take_segment(&url);
    return url;
}

bool collection_check(const struct backend_settings *settings, struct error *error)
{
    struct text url = collection_url(settings);
    take_segment(&url);
    return text_is(take_segment(&url), "/collections") ||
           error_set(error, ERROR_INVALID,
                     "the URL of the backend `%s` must end in /collections/NAME",
                     backend_kind_name(settings->kind));
}

struct box collection_read_extent(struct text description)
{
    struct json_cursor cursor =
        json_items(json_pointer(description, TEXT("/extent/spatial/bbox/0")));
    struct text item;
    double edges[6];
    size_t count = 0;
    while (count < 6 && json_next_item(&cursor, &item) && json_read_number(item, &edges[count])) {
        count++;
    }
    if (count != 4 && count != 6) {
        return BOX_EMPTY;
    }
    struct box box = {edges[0], edges[1], edges[count / 2], edges[count / 2 + 1]};
    return box.min_x > box.max_x ? (struct box){-180, box.min_y, 180, box.max_y} : box;
}
