/* GPX 1.0 and 1.1. Each track is a client; failing tracks, each route; failing those, the
 * waypoints. */
#include "evr/base/array.h"
#include "evr/base/number.h"
#include "sim/trace/timestamp.h"
#include "sim/trace/trace_reader.h"
#include "upstream/store/numeral.h"

#include <expat.h>
#include <stdio.h>

#define PIECE_BYTES ((size_t)1 << 28)

struct point_kind {
    const char *group; /* or NULL */
    const char *point;
    const char *client;
};

struct gpx_reader {
    struct trace_reader *reader;
    const struct point_kind *kind;
    XML_Parser parser;
    size_t depth;
    size_t point_depth; /* 0 outside a point */
    size_t groups;
    bool in_time;
    bool failed;
    struct trace_step step;
    struct buffer time;
};

/* Whatever its prefix: files with undeclared ones are common, so expat does not resolve them. */
static bool is_element(const char *name, const char *wanted)
{
    const char *colon = strchr(name, ':');
    return wanted && strcmp(colon ? colon + 1 : name, wanted) == 0;
}

static bool read_degrees(struct gpx_reader *gpx, const char **attributes, const char *name,
                         double *degrees)
{
    while (attributes[0] && strcmp(attributes[0], name) != 0) {
        attributes += 2;
    }
    if (!attributes[0]) {
        return error_set(gpx->reader->error, ERROR_INVALID, "line %zu: <%s> has no %s",
                         gpx->step.line, gpx->kind->point, name);
    }
    struct text value = text_trim(text_of(attributes[1]));
    struct numeral numeral;
    return (numeral_read_degrees(value, &numeral) &&
            number_parse(numeral_json(&numeral), degrees)) ||
           error_set(gpx->reader->error, ERROR_INVALID,
                     "line %zu: %s is '%.*s', not decimal degrees", gpx->step.line, name,
                     TEXT_SHOWN(value));
}

static bool begin_point(struct gpx_reader *gpx, const char **attributes)
{
    gpx->point_depth = gpx->depth;
    gpx->time.length = 0;
    gpx->step = (struct trace_step){.time_s = NAN, .line = XML_GetCurrentLineNumber(gpx->parser)};
    return read_degrees(gpx, attributes, "lon", &gpx->step.position.x) &&
           read_degrees(gpx, attributes, "lat", &gpx->step.position.y);
}

static bool end_point(struct gpx_reader *gpx)
{
    struct error *error = gpx->reader->error;
    struct text time = text_trim(buffer_text(&gpx->time));
    gpx->point_depth = 0;
    if (gpx->time.failed) {
        return error_memory(error);
    }
    if (time.length > 0 && !timestamp_parse(time, &gpx->step.time_s)) {
        return error_set(error, ERROR_INVALID,
                         "line %zu: the time '%.*s' is not ISO 8601, such as 2024-03-31T14:05:00Z",
                         gpx->step.line, TEXT_SHOWN(time));
    }
    char client[40];
    snprintf(client, sizeof(client), "%s-%zu", gpx->kind->client, gpx->groups ? gpx->groups : 1);
    return trace_reader_add(gpx->reader, gpx->step, text_of(client), (struct text){0});
}

static void stop_unless(struct gpx_reader *gpx, bool fine)
{
    if (!fine) {
        gpx->failed = true;
        XML_StopParser(gpx->parser, XML_FALSE);
    }
}

static void on_start(void *context, const char *name, const char **attributes)
{
    struct gpx_reader *gpx = context;
    gpx->depth++;
    if (gpx->depth == 1) {
        stop_unless(gpx,
                    is_element(name, "gpx") ||
                        error_set(gpx->reader->error, ERROR_INVALID,
                                  "this is XML with the root <%.60s>; a trace must be CSV or GPX",
                                  name));
    } else if (gpx->point_depth > 0) {
        gpx->in_time = gpx->depth == gpx->point_depth + 1 && is_element(name, "time");
    } else if (is_element(name, gpx->kind->group)) {
        gpx->groups++;
    } else if (is_element(name, gpx->kind->point)) {
        stop_unless(gpx, begin_point(gpx, attributes));
    }
}

static void on_end(void *context, const char *name)
{
    (void)name;
    struct gpx_reader *gpx = context;
    gpx->in_time = false;
    if (gpx->depth-- == gpx->point_depth && !gpx->failed) {
        stop_unless(gpx, end_point(gpx));
    }
}

static void on_text(void *context, const char *bytes, int length)
{
    struct gpx_reader *gpx = context;
    if (gpx->in_time) {
        buffer_append(&gpx->time, (struct text){bytes, (size_t)length});
    }
}

static bool feed(struct gpx_reader *gpx, struct text rest)
{
    while (rest.length > 0) {
        size_t piece = rest.length < PIECE_BYTES ? rest.length : PIECE_BYTES;
        if (XML_Parse(gpx->parser, rest.bytes, (int)piece, piece == rest.length) != XML_STATUS_OK) {
            enum XML_Error code = XML_GetErrorCode(gpx->parser);
            return !gpx->failed &&
                   error_set(gpx->reader->error, ERROR_INVALID, "line %lu: bad XML: %s",
                             XML_GetCurrentLineNumber(gpx->parser),
                             code == XML_ERROR_NO_ELEMENTS || code == XML_ERROR_UNCLOSED_TOKEN
                                 ? "the file is cut short"
                                 : XML_ErrorString(code));
        }
        rest = (struct text){rest.bytes + piece, rest.length - piece};
    }
    return true;
}

/* XML allows nothing before its declaration, but editors leave blank lines there. */
static bool feed_document(struct gpx_reader *gpx, struct text text)
{
    const char *start = text_trim(text).bytes;
    const char *end = text.bytes + text.length;
    const char *close = memmem(start, (size_t)(end - start), "?>", 2);
    if (!close || start[1] != '?') {
        return feed(gpx, text);
    }
    /* The text is decoded, so the declaration has no more to say; its lines still count. */
    for (size_t line = text_file_line(text, close); line > 1; line--) {
        XML_Parse(gpx->parser, "\n", 1, XML_FALSE);
    }
    return feed(gpx, (struct text){close + 2, (size_t)(end - close - 2)});
}

static bool read_points(struct trace_reader *reader, const struct point_kind *kind)
{
    struct gpx_reader gpx = {.reader = reader, .kind = kind, .parser = XML_ParserCreate("UTF-8")};
    if (!gpx.parser) {
        return error_memory(reader->error);
    }
    XML_SetUserData(gpx.parser, &gpx);
    XML_SetElementHandler(gpx.parser, on_start, on_end);
    XML_SetCharacterDataHandler(gpx.parser, on_text);
    bool read = feed_document(&gpx, reader->text);
    XML_ParserFree(gpx.parser);
    buffer_free(&gpx.time);
    return read;
}

bool trace_read_gpx(struct trace_reader *reader)
{
    static const struct point_kind kinds[] = {
        {"trk", "trkpt", "track"}, {"rte", "rtept", "route"}, {NULL, "wpt", "waypoints"}};
    reader->trace->is_lonlat = true;
    for (size_t i = 0; i < ARRAY_LENGTH(kinds) && reader->trace->count == 0; i++) {
        if (!read_points(reader, &kinds[i])) {
            return false;
        }
    }
    return true;
}
