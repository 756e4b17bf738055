#include "sim/replay/cache_status.h"

/* A comma starts another cache's entry and a semicolon a parameter, except inside a string. */
static bool last_entry_is_hit(const char *field)
{
    bool is_hit = false;
    bool in_string = false;
    const char *parameter = NULL;
    for (const char *at = field;; at++) {
        if (in_string && *at) {
            in_string = *at != '"';
            at += *at == '\\' && at[1];
        } else if (*at == '"') {
            in_string = true;
        } else if (*at == ',') {
            is_hit = false;
            parameter = NULL;
        } else if (*at == ';' || !*at) {
            struct text text = {parameter, parameter ? (size_t)(at - parameter) : 0};
            is_hit |= text_is(text_trim(text), "hit") || text_is(text_trim(text), "hit=?1");
            parameter = at + 1;
        }
        if (!*at) {
            return is_hit;
        }
    }
}

static const char *last_value(const struct header_list *headers, const char *name)
{
    for (size_t i = headers->count; i-- > 0;) {
        if (strcasecmp(headers->items[i].name, name) == 0) {
            return headers->items[i].value;
        }
    }
    return NULL;
}

enum reported_status cache_status_read(const struct header_list *headers)
{
    const char *value = last_value(headers, "Cache-Status");
    if (value) {
        return last_entry_is_hit(value) ? REPORTED_HIT : REPORTED_MISS;
    }
    value = last_value(headers, "X-Cache-Status");
    value = value ? value : last_value(headers, "X-Cache");
    if (value) {
        const char *last = strrchr(value, ',');
        return strcasestr(last ? last : value, "hit") ? REPORTED_HIT : REPORTED_MISS;
    }
    /* On a hit, Varnish adds the id of the request that filled its cache. */
    value = last_value(headers, "X-Varnish");
    if (value) {
        return strchr(value, ' ') ? REPORTED_HIT : REPORTED_MISS;
    }
    return REPORTED_NOTHING;
}
