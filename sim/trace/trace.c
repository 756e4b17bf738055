#include "evr/base/array.h"
#include "sim/trace/trace_reader.h"

#include <ctype.h>
#include <stdlib.h>

/* Finds or adds a string. The items of `index` are positions among `strings`. */
static bool intern(struct trace_strings *strings, struct table *index, struct text text,
                   size_t *position)
{
    uint64_t hash = table_hash(text, 0);
    size_t probe = 0;
    for (const size_t *found; (found = table_find(index, hash, &probe));) {
        if (text_is(text, strings->items[*found])) {
            *position = *found;
            return true;
        }
    }
    size_t *entry = malloc(sizeof(*entry));
    char *copy = text_copy(text);
    if (!entry || !copy || !array_reserve(strings, strings->count + 1) ||
        !table_insert(index, hash, entry)) {
        free(entry);
        free(copy);
        return false;
    }
    *position = *entry = strings->count;
    strings->items[strings->count++] = copy;
    return true;
}

static void free_index(struct table *index)
{
    for (size_t i = 0; i < index->capacity; i++) {
        free(index->slots[i].item);
    }
    table_free(index);
}

static bool starts_escape(struct text text, size_t at)
{
    return at + 2 < text.length && isxdigit((unsigned char)text.bytes[at + 1]) &&
           isxdigit((unsigned char)text.bytes[at + 2]);
}

/* Encodes what a URL cannot hold, and leaves alone what is encoded already. */
static void write_target(struct buffer *out, struct text query)
{
    for (size_t i = 0; i < query.length; i++) {
        unsigned char byte = (unsigned char)query.bytes[i];
        if (byte <= ' ' || byte >= 127 || strchr("\"#<>[\\]^`{|}", byte) ||
            (byte == '%' && !starts_escape(query, i))) {
            buffer_printf(out, "%%%02X", byte);
        } else {
            buffer_append_char(out, (char)byte);
        }
    }
}

static bool check_query(struct text query, struct error *error)
{
    return query.length == 0 || query.bytes[0] == '/' ||
           error_set(error, ERROR_INVALID,
                     "the query '%.*s' must be a path, such as /collections/pois/nearest?k=5",
                     TEXT_SHOWN(query));
}

static bool add_step(struct trace_reader *reader, struct trace_step step, struct text client,
                     struct text query)
{
    struct trace *trace = reader->trace;
    if (query.length > 0) {
        size_t position = 0;
        reader->query.length = 0;
        write_target(&reader->query, query);
        if (reader->query.failed ||
            !intern(&trace->queries, &reader->queries, buffer_text(&reader->query), &position)) {
            return false;
        }
        step.query = trace->queries.items[position];
    }
    return intern(&trace->clients, &reader->clients, client, &step.client) &&
           array_push(trace, step);
}

bool trace_reader_add(struct trace_reader *reader, struct trace_step step, struct text client,
                      struct text query)
{
    bool is_lonlat = reader->trace->is_lonlat;
    if (!box_contains(crs_world(is_lonlat ? CRS_LONLAT : CRS_PLANAR), step.position)) {
        return error_set(reader->error, ERROR_INVALID, "line %zu: the position %.12g, %.12g is %s",
                         step.line, step.position.x, step.position.y,
                         is_lonlat ? "not longitude and latitude" : "beyond the limit of 2^40");
    }
    if (!check_query(query, reader->error)) {
        error_prefix(reader->error, "line %zu", step.line);
        return false;
    }
    query = query.length > 0 ? query : text_of(reader->options->query);
    return add_step(reader, step, client, query) || error_memory(reader->error);
}

static bool read_any(struct trace_reader *reader)
{
    struct text content = text_trim(reader->text);
    if (content.length == 0) {
        return error_set(reader->error, ERROR_INVALID, "the file is empty");
    }
    if (content.bytes[0] == '{') {
        return error_set(reader->error, ERROR_INVALID, "this is JSON; a trace must be CSV or GPX");
    }
    return (content.bytes[0] == '<' ? trace_read_gpx(reader) : trace_read_csv(reader)) &&
           (reader->trace->count > 0 ||
            error_set(reader->error, ERROR_INVALID, "the trace has no positions"));
}

bool trace_parse(struct text text, const char *name, const struct trace_options *options,
                 struct trace *trace, struct error *error)
{
    if (!check_query(text_of(options->query), error)) {
        return false;
    }
    struct trace_reader reader = {
        .text = text, .name = name, .options = options, .trace = trace, .error = error};
    bool read = read_any(&reader) && trace_reader_order(&reader);
    free_index(&reader.clients);
    free_index(&reader.queries);
    buffer_free(&reader.query);
    if (!read) {
        error_prefix(error, "%s", name);
        trace_free(trace);
    }
    return read;
}

bool trace_read(const char *path, const struct trace_options *options, struct trace *trace,
                struct error *error)
{
    struct buffer text = {0};
    bool read = text_file_read(path, options->encoding, &options->warnings, &text, error) &&
                trace_parse(buffer_text(&text), path, options, trace, error);
    buffer_free(&text);
    return read;
}

static void free_strings(struct trace_strings *strings)
{
    for (size_t i = 0; i < strings->count; i++) {
        free(strings->items[i]);
    }
    free(strings->items);
}

void trace_free(struct trace *trace)
{
    free(trace->items);
    free_strings(&trace->clients);
    free_strings(&trace->queries);
    *trace = (struct trace){0};
}
