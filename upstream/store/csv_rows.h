/* Delimited text, one row at a time, with line numbers. */
#pragma once

#include "evr/base/buffer.h"
#include "evr/base/error.h"

#include <csv.h>

#define CSV_MAX_COLUMNS 16384

struct cells {
    struct text *items;
    size_t count;
    size_t capacity;
};

struct csv_rows {
    struct cells cells; /* of the present row, without any empty ones at its end */
    size_t line;        /* on which that row starts */
    struct text rest;   /* the text after it */
    size_t next_line;

    struct csv_parser parser;
    struct buffer bytes; /* of the cells */
    bool complete;
    bool failed;
};

enum csv_step {
    CSV_STEP_ROW,
    CSV_STEP_END,
    CSV_STEP_ERROR,
};

/* `text` starts on `line`, and must outlive the rows. */
void csv_rows_open(struct csv_rows *rows, struct text text, size_t line, char delimiter);

/* Moves to the next row that is not empty. A message starts with the line. */
enum csv_step csv_rows_next(struct csv_rows *rows, struct error *error);

void csv_rows_close(struct csv_rows *rows);

/* Takes one line off `rest`, with its LF, CRLF or CR. */
struct text csv_take_line(struct text *rest);

/* Like text_trim, and also takes off no-break spaces and byte-order marks. */
struct text csv_trim(struct text text);
