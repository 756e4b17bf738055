#include "sim/placement/workload.h"

#include "evr/base/array.h"
#include "sim/core/draw.h"
#include "sim/core/origin.h"

#include <stdlib.h>

#define SHORT_RADIUS_SHARE 0.9
#define MIN_OBJECT_SPEED 30.0
#define MAX_OBJECT_SPEED 60.0

/* Our assumptions, where the paper is silent. */
#define TYPE_SKEW 1.0
#define RADIUS_DEVIATION 0.1 /* as a share of the type's radius */
#define OBJECTS_PER_RESULT 5.0

enum stream {
    STREAM_TYPES,
    STREAM_MOVEMENT,
    STREAM_QUERIES,
    STREAM_OBJECTS,
};

/* The plane is endless, so each type has one object in each cell of a grid, made only if needed. */
struct cell {
    int64_t type;
    int64_t column;
    int64_t row;
};

struct cell_list {
    struct cell *items;
    size_t count;
    size_t capacity;
};

static void draw_types(struct journey *journey, const struct zipf *popularity)
{
    struct random random = draw_stream(journey->settings.seed, STREAM_TYPES);
    double moving_weight = 0;
    for (size_t i = 0; i < journey->settings.types; i++) {
        struct object_type *type = &journey->types[i];
        type->radius = draw_chance(&random, SHORT_RADIUS_SHARE) ? random_between(&random, 1, 10)
                                                                : random_between(&random, 10, 100);
        /* Chosen by weight, since one popular type would otherwise swing the share. */
        double weight = popularity->cumulative[i] - (i > 0 ? popularity->cumulative[i - 1] : 0);
        type->moving =
            moving_weight + weight / 2 < journey->settings.moving_share * popularity->cumulative[i];
        moving_weight += type->moving ? weight : 0;
    }
}

static void draw_queries(struct journey *journey, const struct zipf *popularity)
{
    const struct journey_settings *settings = &journey->settings;
    struct mobility_settings mobility = {.model = MOBILITY_WALK,
                                         .min_speed = settings->min_speed,
                                         .max_speed = settings->max_speed,
                                         .leg_s = settings->movement_interval,
                                         .min_pause_s = settings->pause_interval,
                                         .max_pause_s = settings->pause_interval};
    struct mover mover = mover_start(&mobility, draw_stream(settings->seed, STREAM_MOVEMENT));
    struct random random = draw_stream(settings->seed, STREAM_QUERIES);
    double now = 0;
    for (size_t i = 0; i < settings->queries; i++) {
        struct journey_query *query = &journey->queries[i];
        now += draw_exponential(&random, settings->query_interval);
        query->time = now;
        query->motion = mover_at(&mover, now);
        query->type = zipf_draw(popularity, &random);
        const struct object_type *type = &journey->types[query->type];
        query->radius =
            type->radius * greater(draw_normal(&random, 1, RADIUS_DEVIATION), RADIUS_DEVIATION);
        double object_speed = random_between(&random, MIN_OBJECT_SPEED, MAX_OBJECT_SPEED);
        query->lifetime = type->moving ? query->radius / object_speed : INFINITY;
    }
}

static double cell_side(const struct object_type *type)
{
    return type->radius * sqrt(M_PI / OBJECTS_PER_RESULT);
}

static bool list_cells(const struct journey *journey, const struct journey_query *query,
                       struct cell_list *cells)
{
    double side = cell_side(&journey->types[query->type]);
    struct box box = box_grow(box_at(query->motion.position), query->radius, query->radius);
    struct cell cell = {.type = (int64_t)query->type};
    for (cell.column = (int64_t)floor(box.min_x / side);
         cell.column <= (int64_t)floor(box.max_x / side); cell.column++) {
        for (cell.row = (int64_t)floor(box.min_y / side);
             cell.row <= (int64_t)floor(box.max_y / side); cell.row++) {
            if (!array_push(cells, cell)) {
                return false;
            }
        }
    }
    return true;
}

static int compare_cells(const void *first, const void *second)
{
    const struct cell *a = first;
    const struct cell *b = second;
    int64_t order = a->type != b->type       ? a->type - b->type
                    : a->column != b->column ? a->column - b->column
                                             : a->row - b->row;
    return (order > 0) - (order < 0);
}

static struct point draw_object(struct random *random, const struct cell *cell, double side)
{
    struct point corner = {(double)cell->column * side, (double)cell->row * side};
    struct point position =
        draw_point(random, (struct box){corner.x, corner.y, corner.x + side, corner.y + side});
    return (struct point){round(position.x * 1000) / 1000, round(position.y * 1000) / 1000};
}

/* From cells in order. */
static bool fill_stores(struct journey *journey, const struct cell_list *cells, struct error *error)
{
    struct random random = draw_stream(journey->settings.seed, STREAM_OBJECTS);
    struct feature_list objects = {0};
    bool filled = true;
    for (size_t i = 0; filled && i < cells->count; i++) {
        const struct cell *cell = &cells->items[i];
        struct object_type *type = &journey->types[cell->type];
        bool last = i + 1 == cells->count;
        if (last || compare_cells(cell, cell + 1) != 0) {
            filled = origin_add_point(&objects, i, draw_object(&random, cell, cell_side(type)),
                                      TEXT("{}"), error);
        }
        if (filled && (last || cell->type != cell[1].type)) {
            type->store = store_new(CRS_PLANAR, &objects, error);
            filled = type->store != NULL;
        }
    }
    feature_list_free(&objects);
    return filled;
}

static bool place_objects(struct journey *journey, struct error *error)
{
    struct cell_list cells = {0};
    bool listed = true;
    for (size_t i = 0; listed && i < journey->settings.queries; i++) {
        listed = list_cells(journey, &journey->queries[i], &cells);
    }
    if (listed && cells.count > 0) {
        qsort(cells.items, cells.count, sizeof *cells.items, compare_cells);
    }
    bool placed = listed ? fill_stores(journey, &cells, error) : error_memory(error);
    free(cells.items);
    return placed;
}

bool journey_generate(struct journey *journey, const struct journey_settings *settings,
                      struct error *error)
{
    *journey = (struct journey){*settings, calloc(settings->types, sizeof(struct object_type)),
                                calloc(settings->queries, sizeof(struct journey_query))};
    struct zipf popularity;
    if (!journey->types || !journey->queries ||
        !zipf_init(&popularity, settings->types, TYPE_SKEW)) {
        return error_memory(error);
    }
    draw_types(journey, &popularity);
    draw_queries(journey, &popularity);
    zipf_free(&popularity);
    return place_objects(journey, error);
}

void journey_free(struct journey *journey)
{
    for (size_t i = 0; journey->types && i < journey->settings.types; i++) {
        store_free(journey->types[i].store);
    }
    free(journey->types);
    free(journey->queries);
}
