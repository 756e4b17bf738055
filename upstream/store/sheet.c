/* A table's rows, and the types of its columns. */
#include "upstream/store/sheet.h"

#include <stdlib.h>

/* How a column's cells fare as numbers under one decimal mark. */
struct reading {
    bool fails;
    bool has_fraction;
    size_t grouped_line; /* of the first cell in thousands, or 0 */
};

struct tally {
    struct reading under[2]; /* by enum decimal_mark */
    size_t values;
    size_t words; /* cells that are no number under either mark */
    size_t first_word_line;
    bool has_code;
    bool not_boolean;
};

struct text sheet_cell(const struct sheet *sheet, size_t column)
{
    return column < sheet->rows.cells.count ? sheet->rows.cells.items[column] : TEXT("");
}

/* As where files were joined end to end. */
static bool repeats_header(const struct sheet *sheet)
{
    return text_equal(sheet_cell(sheet, sheet->x), sheet->header.cells.items[sheet->x]) &&
           text_equal(sheet_cell(sheet, sheet->y), sheet->header.cells.items[sheet->y]);
}

static bool is_comment(const struct sheet *sheet)
{
    return sheet->rows.cells.count == 1 && sheet->rows.cells.items[0].bytes[0] == '#';
}

enum csv_step sheet_next(struct sheet *sheet, struct error *error)
{
    enum csv_step step = csv_rows_next(&sheet->rows, error);
    while (step == CSV_STEP_ROW && (repeats_header(sheet) || is_comment(sheet))) {
        step = csv_rows_next(&sheet->rows, error);
    }
    if (step == CSV_STEP_ROW && sheet->rows.cells.count > sheet->column_count) {
        error_format(
            error, ERROR_INVALID,
            "line %zu: %zu cells under a header of %zu; a cell that holds '%c' needs quotes",
            sheet->rows.line, sheet->rows.cells.count, sheet->column_count, sheet->delimiter);
        return CSV_STEP_ERROR;
    }
    return step;
}

static void tally_cell(struct tally *tally, struct text cell, size_t line)
{
    if (numeral_is_missing(cell)) {
        return;
    }
    tally->values++;
    bool is_number = false;
    tally->not_boolean = tally->not_boolean || !sheet_is_boolean(cell);
    for (enum decimal_mark mark = DECIMAL_POINT; mark <= DECIMAL_COMMA; mark++) {
        struct reading *reading = &tally->under[mark];
        struct numeral numeral;
        bool fits = numeral_read(cell, mark, &numeral);
        reading->fails |= !fits;
        is_number |= fits;
        if (fits) {
            reading->has_fraction |= numeral.has_fraction;
            tally->has_code |= numeral.is_code;
            if (numeral.is_grouped && reading->grouped_line == 0) {
                reading->grouped_line = line;
            }
        }
    }
    if (!is_number && tally->words++ == 0) {
        tally->first_word_line = line;
    }
}

static bool choose_mark(struct sheet *sheet, const struct tally *tallies, bool in_degrees,
                        struct error *error)
{
    bool fits[2];
    bool has_fraction[2];
    for (enum decimal_mark mark = DECIMAL_POINT; mark <= DECIMAL_COMMA; mark++) {
        const struct reading *x = &tallies[sheet->x].under[mark];
        const struct reading *y = &tallies[sheet->y].under[mark];
        fits[mark] = !x->fails && !y->fails;
        has_fraction[mark] = x->has_fraction || y->has_fraction;
    }
    bool is_comma = fits[DECIMAL_COMMA];
    if (fits[DECIMAL_POINT] == fits[DECIMAL_COMMA]) {
        is_comma = !has_fraction[DECIMAL_POINT] &&
                   (has_fraction[DECIMAL_COMMA] || sheet->delimiter == ';');
    }
    if (is_comma && fits[DECIMAL_POINT] && !in_degrees && sheet->delimiter != ';') {
        size_t line = tallies[sheet->x].under[DECIMAL_POINT].grouped_line;
        return error_set(error, ERROR_INVALID,
                         "line %zu: a comma in the coordinates could mark decimals or thousands; "
                         "write them with a decimal point and without grouping",
                         line ? line : tallies[sheet->y].under[DECIMAL_POINT].grouped_line);
    }
    sheet->mark = is_comma ? DECIMAL_COMMA : DECIMAL_POINT;
    return true;
}

static struct column type_column(const struct sheet *sheet, const struct tally *tally)
{
    if (tally->values == 0 || tally->has_code) {
        return (struct column){.type = COLUMN_TEXT};
    }
    if (!tally->not_boolean) {
        return (struct column){.type = COLUMN_BOOLEAN};
    }
    if (tally->words > 0) {
        return (struct column){.type =
                                   tally->words * 2 < tally->values ? COLUMN_MIXED : COLUMN_TEXT,
                               .doubtful_line = tally->first_word_line};
    }
    const struct reading *own = &tally->under[sheet->mark];
    if (!own->fails) {
        bool is_clear = own->grouped_line == 0 || own->has_fraction;
        return (struct column){.type = is_clear ? COLUMN_NUMBER : COLUMN_AMBIGUOUS,
                               .mark = sheet->mark,
                               .doubtful_line = own->grouped_line};
    }
    /* Between commas, a quoted "1,2" is more likely a list than a number. */
    enum decimal_mark other = sheet->mark == DECIMAL_POINT ? DECIMAL_COMMA : DECIMAL_POINT;
    bool is_number = !tally->under[other].fails && tally->under[other].has_fraction &&
                     !(other == DECIMAL_COMMA && sheet->delimiter == ',');
    return (struct column){.type = is_number ? COLUMN_NUMBER : COLUMN_TEXT, .mark = other};
}

static void rewind_rows(struct sheet *sheet)
{
    csv_rows_close(&sheet->rows);
    csv_rows_open(&sheet->rows, sheet->header.rest, sheet->header.next_line, sheet->delimiter);
}

static bool survey(struct sheet *sheet, struct tally *tallies, bool in_degrees, struct error *error)
{
    enum csv_step step;
    rewind_rows(sheet);
    while ((step = sheet_next(sheet, error)) == CSV_STEP_ROW) {
        /* A row of units, a total or a footnote has no position, and says nothing of types. */
        size_t count = sheet_has_position(sheet) ? sheet->rows.cells.count : 0;
        for (size_t i = 0; i < count; i++) {
            tally_cell(&tallies[i], sheet->rows.cells.items[i], sheet->rows.line);
        }
    }
    if (step == CSV_STEP_ERROR || !choose_mark(sheet, tallies, in_degrees, error)) {
        return false;
    }
    for (size_t i = 0; i < sheet->column_count; i++) {
        sheet->columns[i] = type_column(sheet, &tallies[i]);
        sheet->columns[i].name = sheet->header.cells.items[i];
    }
    rewind_rows(sheet);
    return true;
}

bool sheet_open(struct sheet *sheet, struct text text, const struct sheet_options *options,
                struct error *error)
{
    *sheet = (struct sheet){0};
    csv_rows_open(&sheet->header, text, 1, ',');
    csv_rows_open(&sheet->rows, text, 1, ',');
    if (!sheet_find_header(sheet, text, options, error)) {
        return false;
    }
    sheet->column_count = sheet->header.cells.count;
    sheet->columns = calloc(sheet->column_count, sizeof(*sheet->columns));
    struct tally *tallies = calloc(sheet->column_count, sizeof(*tallies));
    bool opened = sheet->columns && tallies
                      ? survey(sheet, tallies, sheet->axes == AXES_DEGREES, error)
                      : error_memory(error);
    free(tallies);
    return opened;
}

void sheet_close(struct sheet *sheet)
{
    csv_rows_close(&sheet->header);
    csv_rows_close(&sheet->rows);
    free(sheet->columns);
}

bool sheet_has_position(const struct sheet *sheet)
{
    return !numeral_is_missing(sheet_cell(sheet, sheet->x)) ||
           !numeral_is_missing(sheet_cell(sheet, sheet->y));
}

bool sheet_coordinate(const struct sheet *sheet, size_t column, struct numeral *numeral,
                      struct error *error)
{
    struct text cell = sheet_cell(sheet, column);
    bool in_degrees = sheet->axes == AXES_DEGREES;
    if (in_degrees ? numeral_read_degrees(cell, numeral)
                   : numeral_read(cell, sheet->mark, numeral)) {
        return true;
    }
    const char *wanted = in_degrees                     ? "decimal degrees"
                         : sheet->mark == DECIMAL_POINT ? "a number with a decimal point"
                                                        : "a number with a decimal comma";
    return error_set(error, ERROR_INVALID, "line %zu: %.*s is '%.*s', not %s", sheet->rows.line,
                     TEXT_SHOWN(sheet->columns[column].name), TEXT_SHOWN(cell), wanted);
}
