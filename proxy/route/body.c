#include "proxy/route/body.h"

#include "evr/base/array.h"
#include "evr/base/json.h"
#include "evr/base/number.h"
#include "upstream/fetch.h"

#include <ctype.h>

/* An item further out than this shows a wrong unit or swapped axes, not another earth model. */
#define MOST_OVERREACH 1.25

struct walk {
    const struct readings *readings;
    size_t next_reading;
    struct holes *holes;
    struct buffer *identity;
    const char *copied; /* the identity has the body up to here */
};

/* What is left of each pointer that has matched so far. */
struct trails {
    struct trail {
        const char *rest;
        bool blanks;
    } items[ROUTE_MAX_POINTERS];
    size_t count;
};

/* Many APIs send a database's decimals as strings. */
static struct text unquoted(struct text value)
{
    bool is_string = json_kind_of(value) == JSON_KIND_STRING;
    return is_string ? (struct text){value.bytes + 1, value.length - 2} : value;
}

static bool read_place(const struct route_settings *settings, enum crs crs, struct text item,
                       struct point *place)
{
    return settings->item_x &&
           number_parse(unquoted(json_pointer(item, text_of(settings->item_x))), &place->x) &&
           number_parse(unquoted(json_pointer(item, text_of(settings->item_y))), &place->y) &&
           box_contains(crs_world(crs), *place);
}

static size_t skip_digits(struct text text, size_t at)
{
    while (at < text.length && isdigit((unsigned char)text.bytes[at])) {
        at++;
    }
    return at;
}

/* The number in 1.25, "1.25" or "1.25 km". Any other form stays in the comparison. */
static struct text find_distance(struct text value)
{
    struct text text = unquoted(value);
    size_t end = skip_digits(text, 0);
    if (end > 0 && end + 1 < text.length && text.bytes[end] == '.' &&
        skip_digits(text, end + 1) > end + 1) {
        end = skip_digits(text, end + 1);
    }
    for (size_t at = end; at < text.length; at++) {
        if (!isalpha((unsigned char)text.bytes[at]) && text.bytes[at] != ' ') {
            return (struct text){0};
        }
    }
    return (struct text){text.bytes, end <= 40 ? end : 0};
}

struct tally {
    size_t placed;
    double farthest;
};

static bool read_item(const struct route_settings *settings, const struct query *query,
                      struct text item, struct tally *tally, struct body_facts *facts)
{
    struct reading reading = {0};
    facts->matched++;
    if (!read_place(settings, query->crs, item, &reading.place)) {
        return true;
    }
    tally->placed++;
    tally->farthest =
        greater(tally->farthest, crs_distance(query->crs, query->position, reading.place));
    if (settings->item_distance) {
        reading.distance = find_distance(json_pointer(item, text_of(settings->item_distance)));
    }
    return reading.distance.length == 0 || array_push(&facts->readings, reading);
}

static bool judge_items(const struct route_settings *settings, const struct query *query,
                        struct tally tally, struct body_facts *facts, struct error *error)
{
    bool is_window = query->kind == QUERY_WINDOW;
    if (settings->item_x && tally.placed < facts->matched) {
        return error_set(error, ERROR_INVALID, "an item has no position at item.x and item.y");
    }
    if (tally.farthest >
        MOST_OVERREACH * (is_window ? hypot(query->width, query->height) / 2 : query->radius)) {
        return error_set(error, ERROR_INVALID,
                         "an item lies well outside the %s: check the sizes, unit and item",
                         is_window ? "window" : "radius");
    }
    bool is_full = query->k > 0 && facts->matched >= query->k;
    facts->reach = is_full ? tally.farthest : INFINITY;
    return true;
}

static bool read_items(const struct route_settings *settings, const struct query *query,
                       struct text root, struct body_facts *facts, struct error *error)
{
    struct text list = json_pointer(root, text_of(settings->items));
    enum json_kind kind = json_kind_of(list);
    struct tally tally = {0};
    if (kind == JSON_KIND_NULL) {
        return true;
    }
    if (kind != JSON_KIND_ARRAY && !(kind == JSON_KIND_OBJECT && settings->item_x)) {
        return error_set(error, ERROR_INVALID, "the body has no list at items");
    }
    facts->matched = 0;
    bool read = kind == JSON_KIND_ARRAY || read_item(settings, query, list, &tally, facts);
    struct json_cursor cursor = json_items(list);
    for (struct text item; read && json_next_item(&cursor, &item);) {
        read = read_item(settings, query, item, &tally, facts);
    }
    return read ? judge_items(settings, query, tally, facts, error) : error_memory(error);
}

/* JSON holds no NUL, so the mark cannot be mistaken. */
static void leave_out(struct walk *walk, struct text part)
{
    buffer_append(walk->identity, (struct text){walk->copied, (size_t)(part.bytes - walk->copied)});
    buffer_append_char(walk->identity, '\0');
    walk->copied = part.bytes + part.length;
}

/* Distances inside what was left out before are passed over. */
static void cut_distances_before(struct walk *walk, const char *end)
{
    for (; walk->next_reading < walk->readings->count; walk->next_reading++) {
        struct reading reading = walk->readings->items[walk->next_reading];
        if (reading.distance.bytes >= end) {
            return;
        }
        if (reading.distance.bytes >= walk->copied) {
            leave_out(walk, reading.distance);
            holes_add(walk->holes, reading.distance,
                      (struct hole){.kind = HOLE_DISTANCE, .place = reading.place});
        }
    }
}

static bool names_member(struct text token, struct text name)
{
    char storage[128];
    struct buffer plain = buffer_on(storage, sizeof storage);
    for (size_t at = 0; at < token.length; at++) {
        bool escaped = token.bytes[at] == '~';
        buffer_append_char(&plain, (char)(!escaped                   ? token.bytes[at]
                                          : token.bytes[++at] == '1' ? '/'
                                                                     : '~'));
    }
    bool same = !plain.failed && json_compare_string(name, buffer_text(&plain)) == 0;
    buffer_free(&plain);
    return same;
}

/* Those that go on into a member with this name or, if that is absent, into an array's item. */
static void follow(const struct trails *trails, struct text name, size_t index, struct trails *next)
{
    next->count = 0;
    for (size_t i = 0; i < trails->count; i++) {
        struct trail trail = trails->items[i];
        struct text token = {trail.rest + 1, strcspn(trail.rest + 1, "/")};
        uint64_t wanted;
        if (name.bytes
                ? names_member(token, name)
                : text_is(token, "*") || (number_parse_count(token, &wanted) && wanted == index)) {
            next->items[next->count++] = (struct trail){token.bytes + token.length, trail.blanks};
        }
    }
}

static void visit(struct walk *walk, struct text value, const struct trails *trails)
{
    for (size_t i = 0; i < trails->count; i++) {
        if (*trails->items[i].rest == '\0') {
            cut_distances_before(walk, value.bytes);
            leave_out(walk, value);
            holes_cut_value(walk->holes, value, trails->items[i].blanks);
            return;
        }
    }
    bool is_object = json_kind_of(value) == JSON_KIND_OBJECT;
    struct json_cursor cursor = is_object ? json_members(value) : json_items(value);
    struct text name = {0};
    struct text inner;
    struct trails next;
    for (size_t index = 0;
         trails->count > 0 &&
         (is_object ? json_next_member(&cursor, &name, &inner) : json_next_item(&cursor, &inner));
         index++) {
        follow(trails, name, index, &next);
        visit(walk, inner, &next);
    }
}

static void add_trails(struct trails *trails, const char *const *pointers, bool blanks)
{
    for (; pointers && *pointers; pointers++) {
        trails->items[trails->count++] = (struct trail){*pointers, blanks};
    }
}

static struct text parse(struct text body)
{
    size_t mark = body.length >= 3 && memcmp(body.bytes, "\xEF\xBB\xBF", 3) == 0 ? 3 : 0;
    struct text root;
    bool is_json = json_check((struct text){body.bytes + mark, body.length - mark}, &root, NULL);
    return is_json ? root : (struct text){0};
}

bool body_read(const struct route_settings *settings, const struct query *query, struct text body,
               struct holes *holes, struct buffer *identity, struct body_facts *facts,
               struct error *error)
{
    *facts = (struct body_facts){.matched = FETCH_UNKNOWN, .reach = INFINITY};
    struct trails trails = {.count = 0};
    add_trails(&trails, settings->ignore, true);
    add_trails(&trails, settings->keep_stored, false);
    struct text root = settings->items || trails.count > 0 ? parse(body) : (struct text){0};
    if (settings->items && !root.bytes) {
        return error_set(error, ERROR_INVALID, "the body is not JSON, so it has no items");
    }
    if (settings->items && !read_items(settings, query, root, facts, error)) {
        return false;
    }
    struct walk walk = {&facts->readings, 0, holes, identity, body.bytes};
    const char *end = body.bytes + body.length;
    buffer_append_char(identity, root.bytes ? 'J' : 'B');
    visit(&walk, root, &trails);
    cut_distances_before(&walk, end);
    buffer_append(identity, (struct text){walk.copied, (size_t)(end - walk.copied)});
    return (!identity->failed && !holes->failed) || error_memory(error);
}
