#include "sim/proactive/world.h"

#include "evr/base/array.h"
#include "evr/base/table.h"
#include "sim/core/origin.h"
#include "upstream/store/data_file.h"

#define PAGE_BYTES 4096
#define SIZE_CLASSES 100
#define SIZE_SKEW 0.8

#define TOWNS 500
#define TOWN_SKEW 0.8
#define CITY_SPREAD 0.08
#define SHARE_OF_TOWNS_ROUND_CITIES 0.6

struct town {
    struct point centre;
    double spread;
};

static struct point draw_near(struct random *random, struct point centre, double spread)
{
    struct point point;
    do {
        point.x = draw_normal(random, centre.x, spread);
        point.y = draw_normal(random, centre.y, spread);
    } while (!box_contains(WORLD_SQUARE, point));
    return point;
}

static struct town draw_town(struct random *random)
{
    static const struct point cities[] = {{0.2, 0.25}, {0.45, 0.45}, {0.8, 0.75}};
    struct town town = {.spread = random_between(random, 0.003, 0.02)};
    town.centre =
        draw_chance(random, SHARE_OF_TOWNS_ROUND_CITIES)
            ? draw_near(random, cities[random_below(random, ARRAY_LENGTH(cities))], CITY_SPREAD)
            : draw_point(random, WORLD_SQUARE);
    return town;
}

bool world_points_generate(struct world_points *points, size_t count, double scattered,
                           uint64_t seed, struct error *error)
{
    struct random random = draw_stream(seed, 0);
    struct town towns[TOWNS];
    for (size_t i = 0; i < TOWNS; i++) {
        towns[i] = draw_town(&random);
    }
    struct zipf populations = {0};
    bool ok = zipf_init(&populations, TOWNS, TOWN_SKEW);
    for (size_t i = 0; ok && i < count; i++) {
        struct town town = towns[zipf_draw(&populations, &random)];
        struct point point = draw_chance(&random, scattered)
                                 ? draw_point(&random, WORLD_SQUARE)
                                 : draw_near(&random, town.centre, town.spread);
        ok = array_push(points, point);
    }
    zipf_free(&populations);
    return ok || error_memory(error);
}

static double stretch(double value, double least, double most)
{
    return most > least ? (value - least) / (most - least) : 0.5;
}

bool world_points_read(struct world_points *points, const char *path, enum crs crs,
                       struct error *error)
{
    struct feature_list features = {0};
    bool ok = data_file_read(path, &(struct data_options){.crs = crs}, &features, error);
    struct box bounds = BOX_EMPTY;
    for (size_t i = 0; ok && i < features.count; i++) {
        if (features.items[i]->kind != FEATURE_UNPLACED) {
            struct point centre = box_centre(feature_bounds(features.items[i]));
            bounds = box_union(bounds, box_at(centre));
            ok = array_push(points, centre) || error_memory(error);
        }
    }
    feature_list_free(&features);
    for (size_t i = 0; i < points->count; i++) {
        points->items[i] = (struct point){stretch(points->items[i].x, bounds.min_x, bounds.max_x),
                                          stretch(points->items[i].y, bounds.min_y, bounds.max_y)};
    }
    return ok && (points->count > 0 ||
                  error_set(error, ERROR_INVALID, "%s: no feature has a geometry", path));
}

static double mean_size_class(void)
{
    double weights = 0;
    double sum = 0;
    for (int size = 1; size <= SIZE_CLASSES; size++) {
        weights += pow(size, -SIZE_SKEW);
        sum += size * pow(size, -SIZE_SKEW);
    }
    return sum / weights;
}

bool proactive_world_open(struct proactive_world *world, const struct world_points *points,
                          uint64_t seed, struct error *error)
{
    world->seed = seed;
    world->bytes_per_class = WORLD_MEAN_OBJECT_BYTES / mean_size_class();
    struct feature_list features = {0};
    bool ok = zipf_init(&world->size_classes, SIZE_CLASSES, SIZE_SKEW) || error_memory(error);
    for (size_t i = 0; ok && i < points->count; i++) {
        ok = origin_add_point(&features, i, points->items[i], TEXT("{}"), error);
    }
    if (ok) {
        world->store =
            store_new_with_fanout(CRS_PLANAR, &features, PAGE_BYTES / COST_ENTRY_BYTES, error);
    }
    feature_list_free(&features);
    if (!world->store) {
        return false;
    }
    world->server = remainder_server_new(world->store, seed);
    return world->server || error_memory(error);
}

void proactive_world_free(struct proactive_world *world)
{
    remainder_server_free(world->server);
    if (world->store) {
        store_free(world->store);
    }
    zipf_free(&world->size_classes);
}

static size_t modelled_bytes(const void *context, const struct feature *feature)
{
    const struct proactive_world *world = context;
    struct random random = {table_hash(feature_id(feature), world->seed)};
    size_t size_class = zipf_draw(&world->size_classes, &random) + 1;
    return (size_t)((double)size_class * world->bytes_per_class);
}

struct object_sizes proactive_world_sizes(const struct proactive_world *world)
{
    return (struct object_sizes){modelled_bytes, world};
}
