#include "proxy/route/holes.h"

#include "evr/base/array.h"
#include "evr/base/json.h"
#include "evr/base/number.h"
#include "proxy/route/decimals.h"

#include <ctype.h>

/* A number with this many decimals does not match a coordinate by chance. */
#define TELLING_DECIMALS 3
#define MOST_ROUNDED_DECIMALS 12

void holes_add(struct holes *holes, struct text where, struct hole hole)
{
    hole.start = (uint32_t)(where.bytes - holes->base);
    hole.length = (uint32_t)where.length;
    holes->failed |= !array_push(holes, hole);
}

/* Whether the number is a coordinate, whole or rounded. One that may be either becomes 0. */
static bool is_echo(struct point position, struct text number, struct hole *hole)
{
    double value;
    if (!number_parse(number, &value)) {
        return false;
    }
    int decimals = decimals_of(number);
    bool is_x = value == position.x;
    bool is_y = value == position.y;
    *hole = (struct hole){.decimals = ALL_DECIMALS};
    if (!is_x && !is_y && decimals > 0) {
        hole->decimals = decimals <= MOST_ROUNDED_DECIMALS ? decimals : ALL_DECIMALS;
        double step = pow(10, -lesser(decimals, MOST_ROUNDED_DECIMALS));
        is_x = fabs(value - position.x) < step;
        is_y = fabs(value - position.y) < step;
    }
    hole->kind = is_x && is_y ? HOLE_ZERO : is_x ? HOLE_X : HOLE_Y;
    return is_x || is_y;
}

static bool is_digit_at(struct text text, size_t at)
{
    return at < text.length && isdigit((unsigned char)text.bytes[at]);
}

/* The length of a percent escape or a JSON escape at this place, or 1. */
static size_t unit_at(struct text text, size_t at)
{
    bool is_unicode = at + 1 < text.length && text.bytes[at + 1] == 'u';
    bool is_hex = at + 2 < text.length && isxdigit((unsigned char)text.bytes[at + 1]) &&
                  isxdigit((unsigned char)text.bytes[at + 2]);
    return text.bytes[at] == '\\' ? (is_unicode ? 6 : 2) : text.bytes[at] == '%' && is_hex ? 3 : 1;
}

/* Finds the next number from `*at`, and notes whether it has passed over a letter. */
static bool next_number(struct text text, size_t *at, struct text *number, bool *has_words)
{
    while (*at < text.length && !is_digit_at(text, *at + (text.bytes[*at] == '-'))) {
        unsigned char byte = (unsigned char)text.bytes[*at];
        *has_words |= isalpha(byte) || byte >= 0x80 || byte == '\\' || byte == '%';
        *at += unit_at(text, *at);
    }
    size_t start = *at;
    if (start >= text.length) {
        return false;
    }
    bool has_point = false;
    for (++*at; is_digit_at(text, *at) ||
                (!has_point && is_digit_at(text, *at + 1) && (has_point = text.bytes[*at] == '.'));
         ++*at) {
    }
    *number = (struct text){text.bytes + start, *at - start};
    return true;
}

/* A number in a text, such as a part of a date, may match a coordinate by chance. */
struct echoes {
    size_t count;
    unsigned kinds;
    bool is_telling;
    bool has_more; /* than the echoes and punctuation */
};

static struct echoes find_echoes(struct point position, struct text text)
{
    struct echoes echoes = {0};
    struct hole hole;
    struct text number;
    for (size_t at = 0; next_number(text, &at, &number, &echoes.has_more);) {
        if (!is_echo(position, number, &hole)) {
            echoes.has_more = true;
            continue;
        }
        echoes.count++;
        echoes.kinds |= 1U << hole.kind;
        echoes.is_telling |= decimals_of(number) >= TELLING_DECIMALS;
    }
    echoes.is_telling |= echoes.kinds == (1U << HOLE_X | 1U << HOLE_Y) ||
                         (echoes.kinds & 1U << HOLE_ZERO && echoes.count > 1);
    return echoes;
}

static void cut_echoes(struct holes *holes, struct text text)
{
    struct hole hole;
    struct text number;
    bool has_words = false;
    for (size_t at = 0; next_number(text, &at, &number, &has_words);) {
        if (is_echo(holes->position, number, &hole)) {
            holes_add(holes, number, hole);
        }
    }
}

void holes_cut_header(struct holes *holes, struct text value)
{
    if (find_echoes(holes->position, value).is_telling) {
        cut_echoes(holes, value);
    }
}

static void cut_string(struct holes *holes, struct text string, bool blanks)
{
    struct text content = {string.bytes + 1, string.length - 2};
    struct echoes echoes = find_echoes(holes->position, content);
    if (!echoes.has_more || (echoes.is_telling && !blanks)) {
        cut_echoes(holes, content);
    } else if (blanks) {
        holes_add(holes, content, (struct hole){.kind = HOLE_EMPTY});
    }
}

void holes_cut_value(struct holes *holes, struct text value, bool blanks)
{
    enum json_kind kind = json_kind_of(value);
    struct hole hole;
    struct text name;
    struct text inner;
    for (struct json_cursor items = json_items(value); json_next_item(&items, &inner);) {
        holes_cut_value(holes, inner, blanks);
    }
    for (struct json_cursor members = json_members(value);
         json_next_member(&members, &name, &inner);) {
        holes_cut_value(holes, inner, blanks);
    }
    if (kind == JSON_KIND_STRING) {
        cut_string(holes, value, blanks);
    } else if (kind == JSON_KIND_NUMBER && is_echo(holes->position, value, &hole)) {
        holes_add(holes, value, hole);
    } else if (blanks && (kind == JSON_KIND_NUMBER || kind == JSON_KIND_BOOLEAN)) {
        holes_add(holes, value,
                  (struct hole){.kind = kind == JSON_KIND_NUMBER ? HOLE_ZERO : HOLE_FALSE});
    }
}
