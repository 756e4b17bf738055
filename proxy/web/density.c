/* A summary of a source's entries in a box, of a size that does not depend on their number. */
#include "evr/base/json.h"
#include "evr/base/number.h"
#include "proxy/cache/census.h"
#include "proxy/web/web.h"

#include <stdlib.h>

#define DEFAULT_SIDE 64
#define GREATEST_SIDE 256
#define MOST_TEMPLATES 32

enum parameter {
    PARAMETER_COLLECTION,
    PARAMETER_BBOX,
    PARAMETER_TEMPLATE,
    PARAMETER_COLUMNS,
    PARAMETER_ROWS,
    PARAMETER_COUNT,
};

struct evidence_counts {
    uint32_t of[EVIDENCE_UPSTREAM + 1];
};

struct density_map {
    enum crs crs;
    struct area area;
    struct text matching;
    struct box grid; /* its east edge is beyond 180 if the area crosses the antimeridian */
    uint64_t columns;
    uint64_t rows;
    struct evidence_counts *cells; /* row by row, from the south-west */
    struct evidence_counts total;
    size_t feature_count;
    struct box bounds;
    char *templates[MOST_TEMPLATES];
    size_t template_count;
    bool failed;
};

static void dispose(void *state)
{
    struct density_map *map = state;
    for (size_t i = 0; i < map->template_count; i++) {
        free(map->templates[i]);
    }
    free(map->cells);
}

static void note_template(struct density_map *map, struct text description)
{
    if (description.length == 0 || map->template_count == MOST_TEMPLATES) {
        return;
    }
    for (size_t i = 0; i < map->template_count; i++) {
        if (text_is(description, map->templates[i])) {
            return;
        }
    }
    char *copy = text_copy(description);
    map->failed |= !copy;
    if (copy) {
        map->templates[map->template_count++] = copy;
    }
}

/* An entry that only reaches into the grid counts at its edge. */
static size_t step_of(double value, double least, double greatest, uint64_t steps)
{
    double step = (value - least) / (greatest - least) * (double)steps;
    return step >= (double)steps ? steps - 1 : step > 0 ? (size_t)step : 0;
}

static size_t cell_of(const struct density_map *map, struct point position)
{
    struct box grid = map->grid;
    if (map->crs == CRS_LONLAT) {
        position.x += 360 * round((box_centre(grid).x - position.x) / 360);
    }
    return step_of(position.y, grid.min_y, grid.max_y, map->rows) * map->columns +
           step_of(position.x, grid.min_x, grid.max_x, map->columns);
}

static void count_entry(void *context, const struct census_entry *entry)
{
    struct density_map *map = context;
    struct text description = entry->description;
    note_template(map, description);
    if (map->matching.length > 0 &&
        (description.length == 0 || !memmem(description.bytes, description.length,
                                            map->matching.bytes, map->matching.length))) {
        return;
    }
    map->cells[cell_of(map, box_centre(entry->bounds))].of[entry->evidence]++;
    map->total.of[entry->evidence]++;
    map->feature_count += entry->feature_count;
    map->bounds = box_union(map->bounds, entry->bounds);
}

static void write_box(struct buffer *out, const char *name, struct box box)
{
    buffer_printf(out, ",\"%s\":", name);
    if (box_is_empty(box) || !isfinite(box.max_x - box.min_x + box.max_y - box.min_y)) {
        buffer_append_string(out, "null");
        return;
    }
    buffer_append_char(out, '[');
    area_write(out, &(struct area){{box}, 1});
    buffer_append_char(out, ']');
}

static void write_cells(struct buffer *out, const struct density_map *map)
{
    const char *separator = "";
    buffer_append_string(out, ",\"cells\":[");
    for (size_t i = 0; i < map->columns * map->rows; i++) {
        const uint32_t *of = map->cells[i].of;
        if (of[EVIDENCE_COVERAGE] > 0 || of[EVIDENCE_HISTORY] > 0 || of[EVIDENCE_UPSTREAM] > 0) {
            buffer_printf(out, "%s[%zu,%zu,%u,%u,%u]", separator, (size_t)(i % map->columns),
                          (size_t)(i / map->columns), of[EVIDENCE_COVERAGE], of[EVIDENCE_HISTORY],
                          of[EVIDENCE_UPSTREAM]);
            separator = ",";
        }
    }
    buffer_append_char(out, ']');
}

static void write_map(struct buffer *out, const struct density_map *map)
{
    buffer_printf(out, "{\"columns\":%ju,\"rows\":%ju,\"feature_count\":%zu",
                  (uintmax_t)map->columns, (uintmax_t)map->rows, map->feature_count);
    for (enum evidence evidence = EVIDENCE_COVERAGE; evidence <= EVIDENCE_UPSTREAM; evidence++) {
        buffer_printf(out, ",\"%s\":%u", evidence_name(evidence), map->total.of[evidence]);
    }
    write_box(out, "grid", map->grid);
    write_box(out, "bounds", map->bounds);
    write_cells(out, map);
    buffer_append_string(out, ",\"templates\":[");
    for (size_t i = 0; i < map->template_count; i++) {
        buffer_append_string(out, i > 0 ? "," : "");
        json_write_string(out, text_of(map->templates[i]));
    }
    buffer_append_string(out, "]}\n");
}

static bool survey(struct exchange *exchange, struct error *error)
{
    struct density_map *map = exchange->state;
    map->cells = calloc(map->columns * map->rows, sizeof *map->cells);
    if (!map->cells) {
        return error_memory(error);
    }
    space_census(exchange->source->space, &map->area, service_now(exchange->service), count_entry,
                 map);
    write_map(&exchange->out, map);
    return !map->failed || error_memory(error);
}

static bool read_side(const char *name, struct text text, uint64_t *side, struct error *error)
{
    *side = DEFAULT_SIDE;
    return !text.bytes ||
           (number_parse_count(text, side) && *side >= 1 && *side <= GREATEST_SIDE) ||
           error_set(error, ERROR_INVALID, "%s must be from 1 to %d", name, GREATEST_SIDE);
}

static bool read_grid(struct density_map *map, struct text bbox, struct error *error)
{
    map->area = area_world(map->crs);
    if (bbox.bytes && !area_parse(map->crs, bbox, &map->area, error)) {
        return false;
    }
    map->grid = map->area.count > 0 ? map->area.parts[0] : BOX_EMPTY;
    if (map->area.count == 2) {
        map->grid.max_x = map->area.parts[1].max_x + 360;
    }
    return true;
}

static bool read_request(struct exchange *exchange, struct density_map *map, struct error *error)
{
    static const char *const names[] = {"collection", "bbox", "template", "columns", "rows", NULL};
    struct text values[PARAMETER_COUNT];
    if (!exchange_read_parameters(exchange, names, values, error)) {
        return false;
    }
    struct text name = values[PARAMETER_COLLECTION];
    if (!name.bytes) {
        return error_set(error, ERROR_INVALID, "collection is required");
    }
    exchange->source = generation_find(exchange->generation, name);
    if (!exchange->source) {
        return error_set(error, ERROR_NOT_FOUND, "there is no collection or route '%.*s'",
                         TEXT_SHOWN(name));
    }
    map->crs = exchange->source->config->space.crs;
    map->matching = values[PARAMETER_TEMPLATE];
    map->bounds = BOX_EMPTY;
    return read_grid(map, values[PARAMETER_BBOX], error) &&
           read_side("columns", values[PARAMETER_COLUMNS], &map->columns, error) &&
           read_side("rows", values[PARAMETER_ROWS], &map->rows, error);
}

static void reply(struct exchange *exchange)
{
    exchange_reply(exchange, 200, MEDIA_JSON);
}

void web_get_density(struct exchange *exchange)
{
    struct error error;
    struct density_map *map = exchange_keep(exchange, sizeof *map, dispose);
    if (map && read_request(exchange, map, &error)) {
        exchange_offload(exchange, survey, reply);
    } else if (map) {
        exchange_fail(exchange, &error);
    }
}
