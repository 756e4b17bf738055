/* A query's life, its written forms and its ground. query_parse.c reads it. */
#include "evr/query/query.h"

#include "evr/base/number.h"

#include <stdlib.h>

static const char *const kind_names[] = {"window", "radius", "nearest", "pairs", "items"};

struct query query_of(enum query_kind kind, enum crs crs)
{
    return (struct query){
        .kind = kind, .crs = crs, .radius = INFINITY, .k = 1, .limit = QUERY_NO_LIMIT};
}

const char *query_kind_name(enum query_kind kind)
{
    return kind_names[kind];
}

bool query_kind_parse(struct text name, enum query_kind *kind)
{
    for (*kind = QUERY_WINDOW; *kind < QUERY_BOX; ++*kind) {
        if (text_is(name, kind_names[*kind])) {
            return true;
        }
    }
    return false;
}

bool query_copy(struct query *copy, const struct query *query)
{
    *copy = *query;
    copy->properties = query->properties ? strdup(query->properties) : NULL;
    bool copied = copy->properties || !query->properties;
    copy->filter = copied ? filter_retain(query->filter) : NULL;
    return copied;
}

void query_free(struct query *query)
{
    filter_release(query->filter);
    free(query->properties);
    query->filter = NULL;
    query->properties = NULL;
}

size_t query_nearest_count(const struct query *query)
{
    return query->k < query->limit ? query->k : query->limit;
}

static bool has_window(const struct query *query)
{
    return query->kind == QUERY_WINDOW || query->kind == QUERY_PAIRS;
}

struct parameter_writer {
    struct buffer *out;
    void (*append)(struct buffer *buffer, struct text text);
    size_t start;
};

static void write_text(const struct parameter_writer *writer, const char *name, struct text value)
{
    buffer_append(writer->out, writer->out->length > writer->start ? TEXT("&") : TEXT(""));
    buffer_append_string(writer->out, name);
    buffer_append_char(writer->out, '=');
    writer->append(writer->out, value);
}

static void write_number(const struct parameter_writer *writer, const char *name, double number)
{
    char storage[64];
    struct buffer digits = buffer_on(storage, sizeof storage);
    number_write(&digits, number);
    write_text(writer, name, buffer_text(&digits));
}

static void write_sizes(const struct parameter_writer *writer, const struct query *query)
{
    if (has_window(query)) {
        write_number(writer, "w", query->width);
        write_number(writer, "h", query->height);
    }
    if (query->kind == QUERY_PAIRS) {
        write_number(writer, "d", query->pair_distance);
    }
    if (query->kind == QUERY_NEAREST) {
        write_number(writer, "k", (double)query_nearest_count(query));
    } else if (query->limit != QUERY_NO_LIMIT) {
        write_number(writer, "limit", (double)query->limit);
    }
    if (isfinite(query->radius)) {
        write_number(writer, "r", query->radius);
    }
}

static void write_template_parameters(const struct parameter_writer *writer,
                                      const struct query *query)
{
    write_sizes(writer, query);
    if (query->filter) {
        write_text(writer, "filter", filter_text(query->filter));
    }
    if (query->properties) {
        write_text(writer, "properties", text_of(query->properties));
    }
}

void query_write_parameters(struct buffer *out, const struct query *query)
{
    struct parameter_writer writer = {out, buffer_append_url_encoded, out->length};
    if (query->kind == QUERY_BOX) {
        char storage[256];
        struct buffer edges = buffer_on(storage, sizeof storage);
        area_write(&edges, &query->box);
        write_text(&writer, "bbox", buffer_text(&edges));
    } else {
        write_number(&writer, "x", query->position.x);
        write_number(&writer, "y", query->position.y);
    }
    write_template_parameters(&writer, query);
}

void query_describe(struct buffer *out, const struct query *query)
{
    buffer_append_string(out, query_kind_name(query->kind));
    buffer_append_char(out, '?');
    write_template_parameters(&(struct parameter_writer){out, buffer_append, out->length}, query);
}

void query_write_template(struct buffer *out, const struct query *query)
{
    struct text filter = filter_text(query->filter);
    double numbers[] = {
        query->kind,
        has_window(query) ? crs_band(query->crs, query->position) : 0,
        query->width + 0.0, /* adding 0 turns -0 into 0 */
        query->height + 0.0,
        query->radius + 0.0,
        query->pair_distance + 0.0,
        (double)(query->kind == QUERY_NEAREST ? query_nearest_count(query) : query->limit),
        (double)filter.length,
        query->properties != NULL,
    };
    buffer_append(out, (struct text){(const char *)numbers, sizeof numbers});
    buffer_append(out, filter);
    buffer_append_string(out, query->properties);
}

struct area query_ground(const struct query *query, struct box positions, double reach)
{
    if (query->kind == QUERY_BOX) {
        return query->box;
    }
    if (!has_window(query)) {
        reach = query->kind == QUERY_NEAREST ? lesser(reach, query->radius) : query->radius;
        return area_around(query->crs, positions, reach);
    }
    /* A window spans the most degrees where it is nearest to a pole. */
    struct point polar = {0, lesser(greater(fabs(positions.min_y), fabs(positions.max_y)), 90)};
    struct point half = crs_half_window(query->crs, polar, query->width, query->height);
    return area_wrap(query->crs, box_grow(positions, half.x, half.y));
}

struct area query_footprint(const struct query *query)
{
    return query_ground(query, box_at(query->position), INFINITY);
}
