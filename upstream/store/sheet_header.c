/* Finds a table's header and delimiter: they are those under which a row names a position. */
#include "evr/base/array.h"
#include "upstream/store/sheet.h"

#include <ctype.h>

#define KEY_SIZE 64
#define LONGEST_HEADER (1 << 20)

struct axis_names {
    const char *const *x;
    const char *const *y;
};

static const struct axis_names axis_names[] = {
    [AXES_DEGREES] = {(const char *const[]){"longitude", "lon", "lng", "long", "longitud",
                                            "longitudine", "decimallongitude", "längengrad",
                                            "laengengrad", "lengtegraad", NULL},
                      (const char *const[]){"latitude", "lat", "latitud", "latitudine",
                                            "decimallatitude", "breitengrad", "breedtegraad",
                                            NULL}},
    [AXES_PLAIN] = {(const char *const[]){"x", "xcoord", "xcoordinate", "coordx", "pointx", NULL},
                    (const char *const[]){"y", "ycoord", "ycoordinate", "coordy", "pointy", NULL}},
    [AXES_PROJECTED] = {(const char *const[]){"easting", "rechtswert", "ostwert", NULL},
                        (const char *const[]){"northing", "hochwert", "nordwert", NULL}},
};

static bool is_letter(char byte)
{
    return isalnum((unsigned char)byte) || (byte & 0x80);
}

/* Which of `names` a heading is, or SIZE_MAX. */
static size_t rank_of(struct text heading, const char *const *names)
{
    char key[KEY_SIZE];
    size_t length = 0;
    for (size_t i = 0; i < heading.length && length < KEY_SIZE; i++) {
        char byte = heading.bytes[i];
        if (length > 0 && (byte == '(' || byte == '[')) {
            break;
        }
        if (is_letter(byte)) {
            key[length++] = (char)tolower((unsigned char)byte);
        }
    }
    for (size_t rank = 0; names[rank]; rank++) {
        if (text_is((struct text){key, length}, names[rank])) {
            return rank;
        }
    }
    return SIZE_MAX;
}

/* Whether one of its words is among `names`, as in stop_lat, LatDeg or "Latitude WGS84". */
static bool has_word(struct text heading, const char *const *names)
{
    size_t start = 0;
    for (size_t i = 0; i <= heading.length; i++) {
        bool ends = i == heading.length || !is_letter(heading.bytes[i]);
        bool turns = !ends && i > start && isupper((unsigned char)heading.bytes[i]) &&
                     islower((unsigned char)heading.bytes[i - 1]);
        if (ends || turns) {
            if (rank_of((struct text){heading.bytes + start, i - start}, names) != SIZE_MAX) {
                return true;
            }
            start = i + ends;
        }
    }
    return false;
}

size_t sheet_find_column(const struct sheet *sheet, const char *const *names)
{
    size_t found = SHEET_NO_COLUMN;
    size_t best = SIZE_MAX;
    for (size_t i = 0; i < sheet->header.cells.count; i++) {
        size_t rank = rank_of(sheet->header.cells.items[i], names);
        if (rank < best) {
            best = rank;
            found = i;
        }
    }
    return found;
}

/* The columns that may hold one coordinate. */
struct candidates {
    size_t first;
    size_t second;
};

static struct candidates find_candidates(const struct cells *cells, const char *chosen,
                                         const char *const *names, bool by_word)
{
    struct candidates found = {SHEET_NO_COLUMN, SHEET_NO_COLUMN};
    for (size_t i = cells->count; i-- > 0;) {
        struct text heading = cells->items[i];
        if (chosen    ? text_is_caseless(heading, chosen)
            : by_word ? has_word(heading, names)
                      : rank_of(heading, names) != SIZE_MAX) {
            found = (struct candidates){i, found.first};
        }
    }
    return found;
}

struct header_search {
    const struct sheet_options *options;
    bool by_word;
    struct candidates x;
    struct candidates y;
};

/* What the names say of columns that the user chose. */
static enum sheet_axes axes_of(struct text x_heading)
{
    if (has_word(x_heading, axis_names[AXES_PROJECTED].x)) {
        return AXES_PROJECTED;
    }
    return has_word(x_heading, axis_names[AXES_DEGREES].x) ? AXES_DEGREES : AXES_PLAIN;
}

static bool names_a_position(struct sheet *sheet, struct header_search *search)
{
    static const enum sheet_axes preferences[][3] = {
        [CRS_LONLAT] = {AXES_DEGREES, AXES_PLAIN, AXES_PROJECTED},
        [CRS_PLANAR] = {AXES_PLAIN, AXES_PROJECTED, AXES_DEGREES},
    };
    const struct sheet_options *options = search->options;
    const struct cells *cells = &sheet->header.cells;
    for (size_t i = 0; i < 3; i++) {
        enum sheet_axes axes = preferences[options->crs][i];
        /* A lone x or y among other words says too little. */
        bool by_word = search->by_word && axes != AXES_PLAIN;
        search->x = find_candidates(cells, options->x_column, axis_names[axes].x, by_word);
        search->y = find_candidates(cells, options->y_column, axis_names[axes].y, by_word);
        sheet->x = search->x.first;
        sheet->y = search->y.first;
        if (sheet->x != SHEET_NO_COLUMN && sheet->y != SHEET_NO_COLUMN && sheet->x != sheet->y) {
            sheet->axes = options->x_column ? axes_of(cells->items[sheet->x]) : axes;
            return true;
        }
    }
    return false;
}

/* Whether a header starts at `text`, under any delimiter. It is then open. */
static enum csv_step try_header(struct sheet *sheet, struct text text, size_t line,
                                struct header_search *search, struct error *error)
{
    struct text start = {text.bytes, text.length < LONGEST_HEADER ? text.length : LONGEST_HEADER};
    for (const char *delimiter = ",;\t|"; *delimiter; delimiter++) {
        struct error cause = {0};
        csv_rows_close(&sheet->header);
        csv_rows_open(&sheet->header, start, line, *delimiter);
        if (csv_rows_next(&sheet->header, &cause) == CSV_STEP_ROW &&
            names_a_position(sheet, search)) {
            sheet->delimiter = *delimiter;
            sheet->header.rest.length += text.length - start.length;
            return CSV_STEP_ROW;
        }
        if (cause.kind == ERROR_MEMORY || cause.kind == ERROR_TOO_LARGE) {
            error_format(error, cause.kind, "%s", cause.message);
            return CSV_STEP_ERROR;
        }
    }
    return CSV_STEP_END;
}

static enum csv_step search_lines(struct sheet *sheet, struct text text,
                                  struct header_search *search, struct error *error)
{
    for (size_t line = 1; line <= SHEET_HEADER_LINES && text.length > 0; line++) {
        enum csv_step step = try_header(sheet, text, line, search, error);
        if (step != CSV_STEP_END) {
            return step;
        }
        csv_take_line(&text);
    }
    return CSV_STEP_END;
}

static bool check_single(const struct sheet *sheet, struct candidates found, const char *setting,
                         struct error *error)
{
    const struct text *headings = sheet->header.cells.items;
    return found.second == SHEET_NO_COLUMN ||
           error_set(error, ERROR_INVALID,
                     "line %zu: both '%.*s' and '%.*s' could be the position; rename one, or name "
                     "the right one with `%s`",
                     sheet->header.line, TEXT_SHOWN(headings[found.first]),
                     TEXT_SHOWN(headings[found.second]), setting);
}

static bool explain_missing(struct text text, const struct sheet_options *options,
                            struct error *error)
{
    struct text rest = text_trim(text);
    size_t line = text_file_line(text, rest.bytes);
    struct text first = text_trim(csv_take_line(&rest));
    if (options->x_column || options->y_column) {
        return error_set(error, ERROR_INVALID,
                         "line %zu: no header has the columns '%.60s' and '%.60s'; the file starts "
                         "'%.*s'",
                         line, options->x_column ? options->x_column : "x",
                         options->y_column ? options->y_column : "y", TEXT_SHOWN(first));
    }
    return error_set(error, ERROR_INVALID,
                     "line %zu: no header names the position's columns, such as lon and lat or x "
                     "and y; the file starts '%.*s'",
                     line, TEXT_SHOWN(first));
}

bool sheet_find_header(struct sheet *sheet, struct text text, const struct sheet_options *options,
                       struct error *error)
{
    /* Whole names come first, so that a title that speaks of latitude is not taken for the header.
     */
    struct header_search search = {.options = options};
    enum csv_step step = search_lines(sheet, text, &search, error);
    if (step == CSV_STEP_END) {
        search.by_word = true;
        step = search_lines(sheet, text, &search, error);
    }
    if (step == CSV_STEP_END) {
        return explain_missing(text, options, error);
    }
    return step == CSV_STEP_ROW && check_single(sheet, search.x, "x", error) &&
           check_single(sheet, search.y, "y", error);
}
