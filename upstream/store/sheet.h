/*
 * A table with a position in each row, as people save it: any usual delimiter and decimal mark, a
 * title above the header, empty rows. Data files and traces both read it. Messages start with the
 * line; the caller adds the file's name.
 */
#pragma once

#include "evr/geo/crs.h"
#include "upstream/store/csv_rows.h"
#include "upstream/store/numeral.h"
#include "upstream/store/text_file.h"

#include <stdint.h>

#define SHEET_NO_COLUMN SIZE_MAX
/* The header is looked for in this many lines. */
#define SHEET_HEADER_LINES 100

/* What the names of the position's columns say. */
enum sheet_axes {
    AXES_DEGREES,   /* longitude, latitude */
    AXES_PLAIN,     /* x, y */
    AXES_PROJECTED, /* easting, northing */
};

enum column_type {
    COLUMN_TEXT,
    COLUMN_NUMBER,
    COLUMN_BOOLEAN,
    COLUMN_MIXED,     /* text, though most cells are numbers */
    COLUMN_AMBIGUOUS, /* 1,234 and the like, with nothing to say whether they are thousands */
};

/* A column's type is the one that fits its cells in all rows with a position. */
struct column {
    struct text name;
    enum column_type type;
    enum decimal_mark mark;
    size_t doubtful_line; /* mixed or ambiguous: the first cell that makes it so */
};

struct sheet_options {
    enum crs crs;         /* decides between two pairs of columns */
    const char *x_column; /* or NULL for the usual names */
    const char *y_column;
};

struct sheet {
    struct csv_rows header;
    struct csv_rows rows;
    char delimiter;
    struct column *columns;
    size_t column_count;
    size_t x;
    size_t y;
    enum sheet_axes axes;
    enum decimal_mark mark; /* of the positions */
};

/* Finds the header and the columns' types. `text` must outlive the sheet. Close it in any case. */
bool sheet_open(struct sheet *sheet, struct text text, const struct sheet_options *options,
                struct error *error);
void sheet_close(struct sheet *sheet);

/* Moves to the next row; `rows.line` is its line. */
enum csv_step sheet_next(struct sheet *sheet, struct error *error);

/* Empty if the row has no such cell, or for SHEET_NO_COLUMN. */
struct text sheet_cell(const struct sheet *sheet, size_t column);

static inline bool sheet_is_boolean(struct text cell)
{
    return text_is_caseless(cell, "true") || text_is_caseless(cell, "false");
}

/* Whether the row has either coordinate. */
bool sheet_has_position(const struct sheet *sheet);

/* One of the row's coordinates, from the column `x` or `y`. */
bool sheet_coordinate(const struct sheet *sheet, size_t column, struct numeral *numeral,
                      struct error *error);

/*
 * The column with the earliest of `names`, which ends in NULL, or SHEET_NO_COLUMN. Case,
 * punctuation and a unit in brackets do not count: "Client_ID" is "clientid".
 */
size_t sheet_find_column(const struct sheet *sheet, const char *const *names);

/* The first step of sheet_open: sets `header`, `delimiter`, `x`, `y` and `axes`. */
bool sheet_find_header(struct sheet *sheet, struct text text, const struct sheet_options *options,
                       struct error *error);
