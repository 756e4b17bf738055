#include "proxy/config/setting.h"

#include "evr/base/json.h"
#include "evr/base/number.h"
#include "evr/geo/box.h"
#include "upstream/http/headers.h"

#include <math.h>
#include <stdalign.h>
#include <stdlib.h>

/* Whole numbers up to here survive the way through a double. */
#define LARGEST_NUMBER 9007199254740992.0

struct setting_block {
    struct setting_block *next;
    alignas(max_align_t) char bytes[];
};

struct header_block {
    struct header_list list;
    struct header_block *next;
};

struct suffix {
    const char *name;
    double factor;
};

/* Each from the largest, which is how values are written. */
static const struct suffix byte_suffixes[] = {
    {"T", 0x1p40},   {"G", 0x1p30},   {"M", 0x1p20},   {"K", 0x1p10},   {"", 1},
    {"B", 1},        {"TB", 0x1p40},  {"GB", 0x1p30},  {"MB", 0x1p20},  {"KB", 0x1p10},
    {"TiB", 0x1p40}, {"GiB", 0x1p30}, {"MiB", 0x1p20}, {"KiB", 0x1p10}, {0}};
static const struct suffix time_suffixes[] = {{"d", 86400},  {"h", 3600}, {"m", 60},   {"s", 1},
                                              {"ms", 0.001}, {"", 1},     {"min", 60}, {0}};
static const struct suffix no_suffixes[] = {{"", 1}, {0}};

void *setting_allocate(struct setting_memory *memory, size_t size)
{
    struct setting_block *block = calloc(1, sizeof *block + size);
    if (!block) {
        return NULL;
    }
    block->next = memory->blocks;
    memory->blocks = block;
    return block->bytes;
}

char *setting_copy(struct setting_memory *memory, struct text text)
{
    char *copy = setting_allocate(memory, text.length + 1);
    if (copy && text.length > 0) {
        memcpy(copy, text.bytes, text.length);
    }
    return copy;
}

void setting_memory_free(struct setting_memory *memory)
{
    for (struct header_block *block = memory->headers; block; block = block->next) {
        header_list_free(&block->list);
    }
    while (memory->blocks) {
        struct setting_block *block = memory->blocks;
        memory->blocks = block->next;
        free(block);
    }
    memory->headers = NULL;
}

static const struct suffix *suffixes_of(const struct setting *row)
{
    return row->type == SETTING_BYTES     ? byte_suffixes
           : row->type == SETTING_SECONDS ? time_suffixes
                                          : no_suffixes;
}

static bool is_whole(const struct setting *row)
{
    return row->type == SETTING_COUNT || row->type == SETTING_BYTES;
}

void setting_write_number(struct buffer *out, const struct setting *row, double number)
{
    if (isinf(number) || number > LARGEST_NUMBER) {
        buffer_append_string(out, "unlimited");
        return;
    }
    for (const struct suffix *suffix = suffixes_of(row); number != 0 && suffix->name; suffix++) {
        double multiple = number / suffix->factor;
        if (multiple == floor(multiple)) {
            buffer_printf(out, "%.0f%s", multiple, suffix->name);
            return;
        }
    }
    number_write(out, number);
}

static bool refuse(const struct setting *row, struct text value, const char *expected,
                   struct error *error)
{
    if (row->secret) {
        return error_set(error, ERROR_INVALID, "the value is not %s", expected);
    }
    return error_set(error, ERROR_INVALID, "'%.*s' is not %s", TEXT_SHOWN(value), expected);
}

/* Frees the description. */
static bool refuse_with(const struct setting *row, struct text value, struct buffer *expected,
                        struct error *error)
{
    const char *description = buffer_string(expected);
    (void)(description ? refuse(row, value, description, error) : error_memory(error));
    buffer_free(expected);
    return false;
}

static bool read_number(const struct setting *row, struct text value, double *number)
{
    for (const struct suffix *suffix = suffixes_of(row); suffix->name; suffix++) {
        size_t length = strlen(suffix->name);
        if (value.length > length &&
            text_is_caseless((struct text){value.bytes + value.length - length, length},
                             suffix->name) &&
            number_parse(text_trim((struct text){value.bytes, value.length - length}), number)) {
            *number *= suffix->factor;
            return true;
        }
    }
    return false;
}

static bool parse_number(const struct setting *row, void *member, struct text value,
                         struct error *error)
{
    double number = 0;
    /* "1.000" is a thousand to many people, so a count has no point at all. */
    if (!read_number(row, value, &number) ||
        (row->type == SETTING_COUNT && memchr(value.bytes, '.', value.length))) {
        return refuse(row, value,
                      row->type == SETTING_BYTES     ? "a size such as 4096, 64K or 256M"
                      : row->type == SETTING_SECONDS ? "a time such as 300, 250ms, 30s or 5m"
                      : row->type == SETTING_COUNT   ? "a whole number"
                                                     : "a number",
                      error);
    }
    if (row->type == SETTING_COUNT && number != floor(number)) {
        return refuse(row, value, "a whole number", error);
    }
    double maximum = row->maximum != 0 ? lesser(row->maximum, LARGEST_NUMBER) : LARGEST_NUMBER;
    if (number < row->minimum || number > maximum) {
        struct buffer range = {0};
        buffer_append_string(&range, "from ");
        setting_write_number(&range, row, row->minimum);
        buffer_append_string(&range, " to ");
        setting_write_number(&range, row, maximum);
        return refuse_with(row, value, &range, error);
    }
    if (is_whole(row)) {
        *(size_t *)member = (size_t)number;
    } else {
        *(double *)member = number;
    }
    return true;
}

static bool parse_switch(const struct setting *row, bool *member, struct text value,
                         struct error *error)
{
    static const char *const words[] = {"false", "true", "no", "yes", "off", "on"};
    for (size_t i = 0; i < sizeof words / sizeof *words; i++) {
        if (text_is_caseless(value, words[i])) {
            *member = i % 2 == 1;
            return true;
        }
    }
    return refuse(row, value, "true or false", error);
}

static bool parse_choice(const struct setting *row, int *member, struct text value,
                         struct error *error)
{
    for (int i = 0; row->choices[i]; i++) {
        if (text_is_caseless(value, row->choices[i])) {
            *member = i;
            return true;
        }
    }
    struct buffer choices = {0};
    for (size_t i = 0; row->choices[i]; i++) {
        buffer_printf(&choices, "%s%s", i == 0 ? "one of " : ", ", row->choices[i]);
    }
    return refuse_with(row, value, &choices, error);
}

static bool add_item(const char *const **list, struct text value, struct setting_memory *memory,
                     struct error *error)
{
    size_t count = 0;
    while (*list && (*list)[count]) {
        count++;
    }
    if (count == SETTING_MAX_ITEMS) {
        return error_set(error, ERROR_INVALID, "more than %d items", SETTING_MAX_ITEMS);
    }
    const char **items = setting_allocate(memory, (count + 2) * sizeof *items);
    if (!items || !(items[count] = setting_copy(memory, value))) {
        return error_memory(error);
    }
    for (size_t i = 0; i < count; i++) {
        items[i] = (*list)[i];
    }
    *list = items;
    return true;
}

static bool add_header(struct header_list **list, struct text line, struct setting_memory *memory,
                       struct error *error)
{
    if (!*list) {
        struct header_block *block = setting_allocate(memory, sizeof *block);
        if (!block) {
            return error_memory(error);
        }
        block->next = memory->headers;
        memory->headers = block;
        *list = &block->list;
    }
    return header_list_add_line(*list, line, error);
}

bool setting_parse(const struct setting *row, void *settings, struct text value,
                   struct setting_memory *memory, struct error *error)
{
    void *member = (char *)settings + row->offset;
    if (value.length > 0 && memchr(value.bytes, '\0', value.length)) {
        return error_set(error, ERROR_INVALID, "the value holds a NUL character");
    }
    switch (row->type) {
    case SETTING_SWITCH:
        return parse_switch(row, member, text_trim(value), error);
    case SETTING_CHOICE:
        return parse_choice(row, member, text_trim(value), error);
    case SETTING_STRING:
    case SETTING_PATH:
        return (*(const char **)member = setting_copy(memory, value)) || error_memory(error);
    case SETTING_LIST:
        return add_item(member, value, memory, error);
    case SETTING_HEADERS:
        return add_header(member, value, memory, error);
    default:
        return parse_number(row, member, text_trim(value), error);
    }
}

static void write_list(struct buffer *out, const char *const *items)
{
    for (size_t i = 0; items && items[i]; i++) {
        buffer_append_string(out, i == 0 ? "[" : ", ");
        json_write_string(out, text_of(items[i]));
        buffer_append_string(out, items[i + 1] ? "" : "]");
    }
}

static void write_headers(struct buffer *out, const struct header_list *headers)
{
    for (size_t i = 0; headers && i < headers->count; i++) {
        buffer_printf(out, "%s: %s\n", headers->items[i].name, headers->items[i].value);
    }
}

void setting_write(struct buffer *out, const struct setting *row, const void *settings)
{
    const void *member = (const char *)settings + row->offset;
    switch (row->type) {
    case SETTING_SWITCH:
        buffer_append_string(out, *(const bool *)member ? "true" : "false");
        break;
    case SETTING_CHOICE:
        buffer_append_string(out, row->choices[*(const int *)member]);
        break;
    case SETTING_STRING:
    case SETTING_PATH:
        buffer_append_string(out, *(const char *const *)member);
        break;
    case SETTING_LIST:
        write_list(out, *(const char *const *const *)member);
        break;
    case SETTING_HEADERS:
        write_headers(out, *(const struct header_list *const *)member);
        break;
    default:
        setting_write_number(
            out, row, is_whole(row) ? (double)*(const size_t *)member : *(const double *)member);
    }
}
