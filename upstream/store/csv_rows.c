#include "upstream/store/csv_rows.h"

#include "evr/base/array.h"

#include <stdint.h>
#include <stdlib.h>

struct text csv_take_line(struct text *rest)
{
    size_t length = 0;
    while (length < rest->length && rest->bytes[length] != '\n' && rest->bytes[length] != '\r') {
        length++;
    }
    if (length + 1 < rest->length && memcmp(rest->bytes + length, "\r\n", 2) == 0) {
        length++;
    }
    length += length < rest->length;
    struct text line = {rest->bytes, length};
    *rest = (struct text){rest->bytes + length, rest->length - length};
    return line;
}

struct text csv_trim(struct text text)
{
    const struct text blanks[] = {TEXT("\xC2\xA0"), TEXT("\xE2\x80\xAF"), TEXT("\xEF\xBB\xBF")};
    for (size_t before = SIZE_MAX; text.length < before;) {
        text = text_trim(text);
        before = text.length;
        if (before == 0 || !((text.bytes[0] | text.bytes[before - 1]) & 0x80)) {
            break;
        }
        for (size_t i = 0; i < ARRAY_LENGTH(blanks); i++) {
            size_t length = blanks[i].length;
            if (text.length >= length && memcmp(text.bytes, blanks[i].bytes, length) == 0) {
                text = (struct text){text.bytes + length, text.length - length};
            }
            if (text.length >= length &&
                memcmp(text.bytes + text.length - length, blanks[i].bytes, length) == 0) {
                text.length -= length;
            }
        }
    }
    return text;
}

void csv_rows_open(struct csv_rows *rows, struct text text, size_t line, char delimiter)
{
    *rows = (struct csv_rows){.rest = text, .next_line = line};
    csv_init(&rows->parser, 0);
    csv_set_delim(&rows->parser, (unsigned char)delimiter);
    csv_set_blk_size(&rows->parser, 4096);
}

void csv_rows_close(struct csv_rows *rows)
{
    csv_free(&rows->parser);
    buffer_free(&rows->bytes);
    free(rows->cells.items);
}

/* A line break inside a cell becomes LF, however the file was saved. */
static void append_with_line_feeds(struct buffer *out, struct text cell)
{
    for (const char *at; cell.length > 0 && (at = memchr(cell.bytes, '\r', cell.length));) {
        size_t before = (size_t)(at - cell.bytes);
        buffer_append(out, (struct text){cell.bytes, before});
        cell = (struct text){at + 1, cell.length - before - 1};
        if (cell.length == 0 || cell.bytes[0] != '\n') {
            buffer_append_char(out, '\n');
        }
    }
    buffer_append(out, cell);
}

/* The cells get their addresses once the row is whole, as the buffer may move until then. */
static void take_cell(void *bytes, size_t length, void *context)
{
    struct csv_rows *rows = context;
    size_t start = rows->bytes.length;
    csv_set_opts(&rows->parser, CSV_REPALL_NL);
    append_with_line_feeds(&rows->bytes, csv_trim((struct text){bytes, length}));
    if (rows->cells.count <= CSV_MAX_COLUMNS &&
        !array_push(&rows->cells, (struct text){NULL, rows->bytes.length - start})) {
        rows->failed = true;
    }
}

static void end_row(int terminator, void *context)
{
    (void)terminator;
    ((struct csv_rows *)context)->complete = true;
}

/*
 * Quotes are taken leniently, as in `5" pipe`, but strictly once a cell runs over a line, so that a
 * stray one cannot swallow the rows after it. False if the quotes make no sense.
 */
static bool parse_row(struct csv_rows *rows)
{
    rows->cells.count = 0;
    rows->bytes.length = 0;
    rows->complete = false;
    rows->line = rows->next_line;
    csv_set_opts(&rows->parser, CSV_REPALL_NL);
    while (!rows->complete && rows->rest.length > 0) {
        struct text line = csv_take_line(&rows->rest);
        rows->next_line++;
        if (csv_parse(&rows->parser, line.bytes, line.length, take_cell, end_row, rows) <
            line.length) {
            rows->failed |= csv_error(&rows->parser) != CSV_EPARSE;
            return false;
        }
        csv_set_opts(&rows->parser, CSV_REPALL_NL | CSV_STRICT | CSV_STRICT_FINI);
    }
    return rows->complete || csv_fini(&rows->parser, take_cell, end_row, rows) == 0;
}

/* Many writers of tab-separated text never quote, so a cell may well start with a quote. */
static bool parse_row_unquoted(struct csv_rows *rows, struct text start)
{
    csv_set_opts(&rows->parser, 0);
    csv_fini(&rows->parser, NULL, NULL, NULL);
    rows->rest = start;
    rows->next_line = rows->line;
    csv_set_quote(&rows->parser, '\0');
    bool parsed = parse_row(rows);
    csv_set_quote(&rows->parser, CSV_QUOTE);
    return parsed;
}

static bool read_row(struct csv_rows *rows, struct error *error)
{
    struct text start = rows->rest;
    bool parsed = parse_row(rows) ||
                  (csv_get_delim(&rows->parser) == CSV_TAB && parse_row_unquoted(rows, start));
    if (rows->failed || rows->bytes.failed) {
        return error_memory(error);
    }
    if (!parsed) {
        return error_set(
            error, ERROR_INVALID,
            "line %zu: a quoted cell is not closed; a quote inside one is written \"\"",
            rows->line);
    }
    if (rows->cells.count > CSV_MAX_COLUMNS) {
        return error_set(error, ERROR_TOO_LARGE, "line %zu: more than the limit of %d columns",
                         rows->line, CSV_MAX_COLUMNS);
    }
    return true;
}

enum csv_step csv_rows_next(struct csv_rows *rows, struct error *error)
{
    do {
        if (rows->rest.length == 0) {
            return CSV_STEP_END;
        }
        if (!read_row(rows, error)) {
            return CSV_STEP_ERROR;
        }
    } while (rows->bytes.length == 0);
    const char *at = rows->bytes.bytes;
    for (size_t i = 0; i < rows->cells.count; i++) {
        rows->cells.items[i].bytes = at;
        at += rows->cells.items[i].length;
    }
    while (rows->cells.items[rows->cells.count - 1].length == 0) {
        rows->cells.count--;
    }
    return CSV_STEP_ROW;
}
