/* A trace as a table. Only the position's columns are required. */
#include "evr/base/number.h"
#include "sim/trace/timestamp.h"
#include "sim/trace/trace_reader.h"
#include "upstream/store/sheet.h"

#include <stdio.h>

/* As seconds this is the year 5138; as milliseconds, 1973. */
#define LATEST_EPOCH_S 1e11

struct columns {
    size_t client;
    size_t time;
    size_t date; /* where it stands apart from the time of day */
    size_t query;
    bool in_milliseconds;
};

static bool ends_with(struct text text, const char *suffix)
{
    size_t length = strlen(suffix);
    return text.length >= length &&
           text_is_caseless((struct text){text.bytes + text.length - length, length}, suffix);
}

static struct columns find_columns(const struct sheet *sheet)
{
    static const char *const clients[] = {"client",    "clientid", "device", "deviceid", "vehicle",
                                          "vehicleid", "user",     "userid", "track",    "trackid",
                                          "trackfid",  "trip",     "tripid", NULL};
    static const char *const times[] = {
        "t",     "time",     "timestamp", "datetime", "ts",          "times",   "timeutc", "utc",
        "epoch", "unixtime", "tms",       "timems",   "timestampms", "seconds", "date",    NULL};
    struct columns columns = {
        .client = sheet_find_column(sheet, clients),
        .time = sheet_find_column(sheet, times),
        .date = sheet_find_column(sheet, (const char *const[]){"date", NULL}),
        .query = sheet_find_column(sheet, (const char *const[]){"query", "request", NULL}),
    };
    if (columns.time != SHEET_NO_COLUMN) {
        struct text name = sheet->columns[columns.time].name;
        columns.in_milliseconds =
            ends_with(name, "ms") || ends_with(name, "(ms)") || ends_with(name, "[ms]");
    }
    columns.date = columns.date == columns.time ? SHEET_NO_COLUMN : columns.date;
    return columns;
}

static bool read_seconds(const struct sheet *sheet, const struct columns *columns, double *time_s)
{
    const struct column *column = &sheet->columns[columns->time];
    enum decimal_mark mark = column->type == COLUMN_NUMBER ? column->mark : sheet->mark;
    struct numeral numeral;
    if (!numeral_read(sheet_cell(sheet, columns->time), mark, &numeral) ||
        (numeral.is_grouped && column->type != COLUMN_NUMBER) ||
        !number_parse(numeral_json(&numeral), time_s)) {
        return false;
    }
    *time_s /= columns->in_milliseconds ? 1000 : 1;
    while (fabs(*time_s) >= LATEST_EPOCH_S) {
        *time_s /= 1000; /* milli-, micro- or nanoseconds since 1970 */
    }
    return true;
}

static bool read_time(const struct sheet *sheet, const struct columns *columns, double *time_s,
                      struct error *error)
{
    struct text cell = sheet_cell(sheet, columns->time);
    struct text date = sheet_cell(sheet, columns->date);
    *time_s = NAN;
    if (numeral_is_missing(cell) || read_seconds(sheet, columns, time_s)) {
        return true;
    }
    char joined[200];
    if (date.length > 0 && memchr(cell.bytes, ':', cell.length < 3 ? cell.length : 3)) {
        snprintf(joined, sizeof(joined), "%.*s %.*s", TEXT_SHOWN(date), TEXT_SHOWN(cell));
        cell = text_of(joined);
    }
    return timestamp_parse(cell, time_s) ||
           error_set(error, ERROR_INVALID,
                     "line %zu: the time '%.*s' is unclear; write seconds, or year first as in "
                     "2024-03-31T14:05:00Z",
                     sheet->rows.line, TEXT_SHOWN(cell));
}

static bool read_coordinate(const struct sheet *sheet, size_t column, double *value,
                            struct error *error)
{
    struct numeral numeral;
    if (!sheet_coordinate(sheet, column, &numeral, error)) {
        return false;
    }
    if (!number_parse(numeral_json(&numeral), value)) {
        *value = INFINITY; /* which the check of its range then names */
    }
    return true;
}

static bool read_row(struct trace_reader *reader, const struct sheet *sheet,
                     const struct columns *columns)
{
    struct trace_step step = {.line = sheet->rows.line};
    struct text client = sheet_cell(sheet, columns->client);
    return read_coordinate(sheet, sheet->x, &step.position.x, reader->error) &&
           read_coordinate(sheet, sheet->y, &step.position.y, reader->error) &&
           read_time(sheet, columns, &step.time_s, reader->error) &&
           trace_reader_add(reader, step, columns->client == SHEET_NO_COLUMN ? TEXT("1") : client,
                            sheet_cell(sheet, columns->query));
}

static bool read_rows(struct trace_reader *reader, struct sheet *sheet)
{
    struct columns columns = find_columns(sheet);
    size_t skipped = 0;
    size_t first_skipped = 0;
    enum csv_step step;
    reader->trace->is_lonlat = sheet->axes == AXES_DEGREES;
    while ((step = sheet_next(sheet, reader->error)) == CSV_STEP_ROW) {
        if (!sheet_has_position(sheet)) {
            first_skipped = skipped++ ? first_skipped : sheet->rows.line;
        } else if (!read_row(reader, sheet, &columns)) {
            return false;
        }
    }
    if (skipped > 0) {
        warnings_report(&reader->options->warnings, reader->name,
                        "line %zu: a row without a position is left out (%zu in all)",
                        first_skipped, skipped);
    }
    return step == CSV_STEP_END;
}

bool trace_read_csv(struct trace_reader *reader)
{
    struct sheet sheet;
    bool read = sheet_open(&sheet, reader->text, &(struct sheet_options){.crs = CRS_LONLAT},
                           reader->error) &&
                read_rows(reader, &sheet);
    sheet_close(&sheet);
    return read;
}
