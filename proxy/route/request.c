#include "proxy/route/request.h"

#include "evr/base/array.h"
#include "evr/base/number.h"

#include <ctype.h>

#define LONGEST_NAME 256
#define LONGEST_NUMBER 40

struct parameter {
    struct text whole; /* as sent */
    struct text name;  /* as sent */
    struct text plain; /* the name, decoded */
    bool is_position;
};

struct parameters {
    struct parameter items[REQUEST_MAX_PARAMETERS];
    size_t count;
    char names[4096]; /* those that needed decoding */
    size_t names_length;
};

/* The next letter or digit in lower case, or 0 at the end or at `stop`. */
static int next_significant(struct text *name, char stop)
{
    while (name->length > 0 && name->bytes[0] != stop) {
        unsigned char byte = (unsigned char)*name->bytes++;
        name->length--;
        if (isalnum(byte)) {
            return tolower(byte);
        }
    }
    return 0;
}

/*
 * Frameworks take names for the same that differ in case or punctuation, and gather `a[x]` and
 * `a[y]` in one ordered value. With '[' for `stop`, all those compare equal.
 */
static int compare_loosely(struct text a, struct text b, char stop)
{
    for (;;) {
        int first = next_significant(&a, stop);
        int second = next_significant(&b, stop);
        if (first != second || first == 0) {
            return first - second;
        }
    }
}

static bool may_stand_for(struct text name, struct text wanted)
{
    return compare_loosely(name, wanted, '\0') == 0 ||
           (!memchr(wanted.bytes, '[', wanted.length) && compare_loosely(name, wanted, '[') == 0);
}

static bool decode_name(struct parameters *all, struct parameter *parameter)
{
    struct text name = parameter->plain = parameter->name;
    if (name.length > LONGEST_NAME) {
        return false;
    }
    if (!memchr(name.bytes, '%', name.length) && !memchr(name.bytes, '+', name.length)) {
        return true;
    }
    size_t room = sizeof all->names - all->names_length;
    if (room <= name.length + 1) {
        return false;
    }
    struct buffer plain = buffer_on(all->names + all->names_length, room);
    buffer_append_url_decoded(&plain, name);
    parameter->plain = buffer_text(&plain);
    all->names_length += plain.length;
    return true;
}

/* Some servers split at a semicolon too, and would see another parameter. */
static bool hides_parameter(struct text part)
{
    const char *mark = memchr(part.bytes, ';', part.length);
    return mark && memchr(mark, '=', part.length - (size_t)(mark - part.bytes));
}

/* Sorted by name; those that may be the same name stay in their order. */
static bool split(struct text query_string, struct parameters *all)
{
    all->count = all->names_length = 0;
    for (struct text part; text_split(&query_string, '&', &part);) {
        const char *equals = memchr(part.bytes, '=', part.length);
        struct parameter parameter = {
            .whole = part,
            .name = {part.bytes, equals ? (size_t)(equals - part.bytes) : part.length}};
        if (all->count == REQUEST_MAX_PARAMETERS || hides_parameter(part) ||
            !decode_name(all, &parameter)) {
            return false;
        }
        size_t at = all->count++;
        for (; at > 0 && compare_loosely(all->items[at - 1].plain, parameter.plain, '[') > 0;
             at--) {
            all->items[at] = all->items[at - 1];
        }
        all->items[at] = parameter;
    }
    return true;
}

/* NULL unless it is there once, spelled just so, and no other could be taken for it. */
static struct parameter *find_only(struct parameters *all, const char *name)
{
    struct parameter *found = NULL;
    for (size_t i = 0; i < all->count; i++) {
        if (may_stand_for(all->items[i].plain, text_of(name))) {
            if (found || !text_is(all->items[i].plain, name)) {
                return NULL;
            }
            found = &all->items[i];
        }
    }
    return found;
}

static struct text value_of(const struct parameter *parameter)
{
    size_t skipped = parameter->name.length + (parameter->whole.length > parameter->name.length);
    return (struct text){parameter->whole.bytes + skipped, parameter->whole.length - skipped};
}

/* Only the spelling that every backend reads alike: no exponent, plus, bare point or octal. */
static bool read_decimal(struct text text, double *number)
{
    size_t start = text.length > 0 && text.bytes[0] == '-';
    size_t point = text.length;
    for (size_t at = start; at < text.length; at++) {
        if (text.bytes[at] == '.' && point == text.length && at + 1 < text.length) {
            point = at;
        } else if (!isdigit((unsigned char)text.bytes[at])) {
            return false;
        }
    }
    return point > start && (text.bytes[start] != '0' || point == start + 1) &&
           text.length <= LONGEST_NUMBER && number_parse(text, number);
}

static bool read_coordinate(struct parameters *all, const char *name, double *number)
{
    struct parameter *parameter = find_only(all, name);
    return parameter && (parameter->is_position = read_decimal(value_of(parameter), number));
}

static bool read_pair(struct parameters *all, const char *name, double *first, double *second)
{
    struct parameter *parameter = find_only(all, name);
    if (!parameter) {
        return false;
    }
    struct text value = value_of(parameter);
    size_t at = 0;
    while (at < value.length && value.bytes[at] != ',' && value.bytes[at] != '%') {
        at++;
    }
    size_t rest = at + (at < value.length && value.bytes[at] == ',' ? 1 : 3);
    struct text comma = {value.bytes + at, rest - at};
    parameter->is_position = true;
    return rest < value.length && (comma.length == 1 || text_is_caseless(comma, "%2C")) &&
           read_decimal((struct text){value.bytes, at}, first) &&
           read_decimal((struct text){value.bytes + rest, value.length - rest}, second);
}

static bool read_position(const struct route_settings *settings, struct parameters *all,
                          struct point *position)
{
    if (settings->x) {
        return read_coordinate(all, settings->x, &position->x) &&
               read_coordinate(all, settings->y, &position->y);
    }
    return settings->xy ? read_pair(all, settings->xy, &position->x, &position->y)
                        : read_pair(all, settings->yx, &position->y, &position->x);
}

/* Leaves `size` alone if the route has no such setting. */
static bool read_size(struct parameters *all, const char *setting, double unit, double *size)
{
    if (!setting) {
        return true;
    }
    if (!isdigit((unsigned char)*setting) && *setting != '.' && *setting != '+') {
        const struct parameter *parameter = find_only(all, setting);
        if (!parameter || !read_decimal(value_of(parameter), size)) {
            return false;
        }
    } else if (!number_parse(text_of(setting), size)) {
        return false;
    }
    *size *= unit;
    return *size > 0 && *size <= PLANAR_LIMIT;
}

static bool read_geometry(const struct route_settings *settings, struct parameters *all,
                          struct query *query)
{
    static const double metres[] = {[UNIT_METRE] = 1,
                                    [UNIT_KILOMETRE] = 1000,
                                    [UNIT_MILE] = 1609.344,
                                    [UNIT_FOOT] = 0.3048,
                                    [UNIT_NAUTICAL_MILE] = 1852};
    double unit = metres[settings->unit];
    double limit = 0;
    bool has_limit = read_size(all, settings->limit, 1, &limit) && limit == floor(limit);
    query->k = has_limit ? (size_t)limit : 0;
    return read_position(settings, all, &query->position) &&
           box_contains(crs_world(query->crs), query->position) &&
           read_size(all, settings->width, unit, &query->width) &&
           read_size(all, settings->height, unit, &query->height) &&
           read_size(all, settings->radius, unit, &query->radius);
}

static bool asks_to_bypass(const struct route_settings *settings, const struct parameters *all)
{
    for (const char *const *name = settings->bypass_parameters; name && *name; name++) {
        for (size_t i = 0; i < all->count; i++) {
            if (may_stand_for(all->items[i].plain, text_of(*name))) {
                return true;
            }
        }
    }
    return false;
}

static bool looks_secret(struct text name)
{
    static const struct text endings[] = {{"key", 3},      {"token", 5}, {"secret", 6},
                                          {"password", 8}, {"auth", 4},  {"sig", 3},
                                          {"signature", 9}};
    for (size_t i = 0; i < ARRAY_LENGTH(endings); i++) {
        size_t length = endings[i].length;
        if (name.length >= length &&
            text_is_caseless((struct text){name.bytes + name.length - length, length},
                             endings[i].bytes)) {
            return true;
        }
    }
    return false;
}

static void write_key(const struct parameters *all, struct buffer *key, struct buffer *secrets)
{
    for (size_t i = 0; i < all->count; i++) {
        const struct parameter *parameter = &all->items[i];
        buffer_append_char(key, i == 0 ? '?' : '&');
        if (!parameter->is_position && !looks_secret(parameter->plain)) {
            buffer_append(key, parameter->whole);
            continue;
        }
        buffer_append(key, parameter->name);
        buffer_append(key, TEXT("=*"));
        if (!parameter->is_position) {
            buffer_append(secrets, parameter->whole);
            buffer_append_char(secrets, '&');
        }
    }
}

bool request_read(const struct route_settings *settings, enum crs crs, struct text query_string,
                  struct query *query, struct buffer *key, struct buffer *secrets)
{
    struct parameters all;
    struct query read = query_of(settings->kind, crs);
    if (query_string.length == 0 || !split(query_string, &all) || asks_to_bypass(settings, &all) ||
        !read_geometry(settings, &all, &read)) {
        return false;
    }
    *query = read;
    write_key(&all, key, secrets);
    return true;
}

void request_write_url(struct buffer *out, const struct route_settings *settings,
                       struct text query_string)
{
    buffer_append_string(out, settings->url);
    if (query_string.length > 0) {
        buffer_append_char(out, strchr(settings->url, '?') ? '&' : '?');
    }
    for (size_t i = 0; i < query_string.length; i++) {
        unsigned char byte = (unsigned char)query_string.bytes[i];
        if (byte <= ' ' || byte >= 0x7f || byte == '#') {
            buffer_printf(out, "%%%02X", byte);
        } else {
            buffer_append_char(out, (char)byte);
        }
    }
}
