/* A table of points: each row is a feature, and all columns but the position's are properties. */
#include "evr/base/json.h"
#include "evr/base/table.h"
#include "upstream/store/data_reader.h"
#include "upstream/store/sheet.h"

#include <stdlib.h>

struct table_reader {
    const struct data_reader *reader;
    struct sheet sheet;
    size_t id_column;
    struct buffer *names; /* each column's, as a JSON string */
    struct buffer id;
    struct buffer geometry;
    struct buffer properties;
};

static void warn(const struct table_reader *table, size_t line, struct text column,
                 const char *message)
{
    warnings_report(&table->reader->options->warnings, table->reader->name, "line %zu: '%.*s' %s",
                    line, TEXT_SHOWN(column), message);
}

static bool check_axes(const struct table_reader *table)
{
    const struct sheet *sheet = &table->sheet;
    enum crs crs = table->reader->options->crs;
    struct text x = sheet->columns[sheet->x].name;
    if (sheet->axes == AXES_PROJECTED && crs == CRS_LONLAT) {
        return error_set(table->reader->error, ERROR_INVALID,
                         "line %zu: '%.*s' and '%.*s' are projected coordinates, not degrees; use "
                         "--crs planar",
                         sheet->header.line, TEXT_SHOWN(x),
                         TEXT_SHOWN(sheet->columns[sheet->y].name));
    }
    if (sheet->axes == AXES_DEGREES && crs == CRS_PLANAR) {
        warn(table, sheet->header.line, x,
             "is in degrees, so with --crs planar all sizes are in degrees too");
    }
    return true;
}

static bool find_id_column(struct table_reader *table)
{
    static const char *const usual[] = {"id", "fid", "objectid", "ogcfid", NULL};
    const struct sheet *sheet = &table->sheet;
    const char *chosen = table->reader->options->id_column;
    table->id_column = chosen ? SHEET_NO_COLUMN : sheet_find_column(sheet, usual);
    for (size_t i = sheet->column_count; chosen && i-- > 0;) {
        if (text_is_caseless(sheet->columns[i].name, chosen)) {
            table->id_column = i;
        }
    }
    return !chosen || table->id_column != SHEET_NO_COLUMN ||
           error_set(table->reader->error, ERROR_INVALID,
                     "line %zu: there is no column '%.80s' for `id`", sheet->header.line, chosen);
}

static bool is_taken(const struct table *taken, struct text name)
{
    size_t probe = 0;
    for (const struct buffer *other; (other = table_find(taken, table_hash(name, 0), &probe));) {
        if (text_equal(buffer_text(other), name)) {
            return true;
        }
    }
    return false;
}

/* A heading that is empty or repeated gets its column's number, so that no value is lost. */
static bool name_column(struct table_reader *table, size_t index, struct table *taken)
{
    struct text heading = table->sheet.columns[index].name;
    struct buffer *name = &table->names[index];
    json_write_string(name, heading.length > 0 ? heading : TEXT("column"));
    for (bool unnamed = heading.length == 0;
         !name->failed && (unnamed || is_taken(taken, buffer_text(name))); unnamed = false) {
        name->length--;
        buffer_printf(name, "_%zu\"", index + 1);
        if (!unnamed) {
            warn(table, table->sheet.header.line, heading,
                 "heads more than one column; a later one gets its number as a suffix");
        }
    }
    return !name->failed && table_insert(taken, table_hash(buffer_text(name), 0), name);
}

static bool is_property(const struct sheet *sheet, size_t column)
{
    return column != sheet->x && column != sheet->y;
}

static bool name_columns(struct table_reader *table)
{
    const struct sheet *sheet = &table->sheet;
    struct table taken = {0};
    table->names = calloc(sheet->column_count, sizeof(*table->names));
    bool named = table->names != NULL;
    for (size_t i = 0; named && i < sheet->column_count; i++) {
        const struct column *column = &sheet->columns[i];
        named = name_column(table, i, &taken);
        if (column->type == COLUMN_AMBIGUOUS && is_property(sheet, i)) {
            warn(table, column->doubtful_line, column->name,
                 "is kept as text: its separators could mark decimals, thousands or neither");
        } else if (column->type == COLUMN_MIXED && is_property(sheet, i)) {
            warn(table, column->doubtful_line, column->name,
                 "is kept as text: most of its cells are numbers, but not the one here");
        }
    }
    table_free(&taken);
    return named || error_memory(table->reader->error);
}

static void write_cell(struct buffer *out, const struct sheet *sheet, size_t index)
{
    const struct column *column = &sheet->columns[index];
    struct text cell = sheet_cell(sheet, index);
    struct numeral numeral;
    bool is_typed = column->type == COLUMN_NUMBER || column->type == COLUMN_BOOLEAN;
    if (column->type == COLUMN_NUMBER && numeral_read(cell, column->mark, &numeral) &&
        !numeral.is_code) {
        buffer_append(out, numeral_json(&numeral));
    } else if (column->type == COLUMN_BOOLEAN && sheet_is_boolean(cell)) {
        buffer_append_string(out, text_is_caseless(cell, "true") ? "true" : "false");
    } else if (cell.length == 0 || (is_typed && numeral_is_missing(cell))) {
        buffer_append(out, TEXT("null"));
    } else {
        json_write_string(out, cell);
    }
}

static void write_properties(struct table_reader *table)
{
    struct buffer *out = &table->properties;
    buffer_append_char(out, '{');
    for (size_t i = 0; i < table->sheet.column_count; i++) {
        if (is_property(&table->sheet, i)) {
            buffer_append(out, out->length > 1 ? TEXT(",") : TEXT(""));
            buffer_append(out, buffer_text(&table->names[i]));
            buffer_append_char(out, ':');
            write_cell(out, &table->sheet, i);
        }
    }
    buffer_append_char(out, '}');
}

static bool write_geometry(struct table_reader *table)
{
    const struct sheet *sheet = &table->sheet;
    struct buffer *out = &table->geometry;
    struct numeral x;
    struct numeral y;
    if (!sheet_has_position(sheet)) {
        buffer_append(out, TEXT("null"));
        return true;
    }
    if (!sheet_coordinate(sheet, sheet->x, &x, table->reader->error) ||
        !sheet_coordinate(sheet, sheet->y, &y, table->reader->error)) {
        return false;
    }
    buffer_append(out, TEXT("{\"type\":\"Point\",\"coordinates\":["));
    buffer_append(out, numeral_json(&x));
    buffer_append_char(out, ',');
    buffer_append(out, numeral_json(&y));
    buffer_append(out, TEXT("]}"));
    return true;
}

static bool read_row(struct table_reader *table)
{
    struct error *error = table->reader->error;
    table->id.length = table->geometry.length = table->properties.length = 0;
    if (!write_geometry(table)) {
        return false;
    }
    write_properties(table);
    if (table->id_column == SHEET_NO_COLUMN ||
        table->sheet.columns[table->id_column].type == COLUMN_BOOLEAN) {
        buffer_append(&table->id, TEXT("null"));
    } else {
        write_cell(&table->id, &table->sheet, table->id_column);
    }
    if (table->id.failed || table->geometry.failed || table->properties.failed) {
        return error_memory(error);
    }
    struct feature *feature =
        feature_assemble(buffer_text(&table->id), buffer_text(&table->geometry),
                         buffer_text(&table->properties), error);
    if (!feature || !data_reader_add(table->reader, feature)) {
        error_prefix(error, "line %zu", table->sheet.rows.line);
        return false;
    }
    return true;
}

static bool read_rows(struct table_reader *table)
{
    enum csv_step step;
    while ((step = sheet_next(&table->sheet, table->reader->error)) == CSV_STEP_ROW) {
        if (!read_row(table)) {
            return false;
        }
    }
    return step == CSV_STEP_END;
}

bool data_read_table(const struct data_reader *reader)
{
    const struct data_options *options = reader->options;
    struct sheet_options layout = {options->crs, options->x_column, options->y_column};
    struct table_reader table = {.reader = reader};
    bool read = sheet_open(&table.sheet, reader->text, &layout, reader->error) &&
                check_axes(&table) && find_id_column(&table) && name_columns(&table) &&
                read_rows(&table);
    for (size_t i = 0; table.names && i < table.sheet.column_count; i++) {
        buffer_free(&table.names[i]);
    }
    free(table.names);
    buffer_free(&table.id);
    buffer_free(&table.geometry);
    buffer_free(&table.properties);
    sheet_close(&table.sheet);
    return read;
}
