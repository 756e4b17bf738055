#include "proxy/cache/coverage/planner.h"

#include "evr/base/array.h"

/* The cache should have room for this many fetches, or they would evict one another. */
#define FETCHES_PER_BUDGET 24
#define LEAST_TARGET 8
/* Beyond this, one client's miss waits on data for too many others. */
#define MOST_TARGET 2048
/* A fetched box has about this many grid cells a side. */
#define CELLS_PER_SIDE 8

size_t planner_target(size_t room, double share, size_t reply_cap)
{
    size_t target = (size_t)greater(lesser((double)room / FETCHES_PER_BUDGET, MOST_TARGET) * share,
                                    LEAST_TARGET);
    /* The density is only a guess, so leave room under the cap. */
    return target < reply_cap / 2 ? target : (reply_cap + 1) / 2;
}

/* How much a box may grow each way, in x and y. */
static struct point slack_of(enum crs crs, struct box need, double side)
{
    return (struct point){greater(side / grid_aspect(crs, need) - box_width(need), 0),
                          greater(side - box_height(need), 0)};
}

struct box planner_surroundings(enum crs crs, struct box need, double side)
{
    struct point slack = slack_of(crs, need, side);
    return grid_snap(crs, box_grow(need, slack.x, slack.y), side / CELLS_PER_SIDE);
}

static double size_within(const struct box_list *list, struct box box)
{
    double size = 0;
    for (size_t i = 0; i < list->count; i++) {
        size += box_size(box_intersection(list->items[i], box));
    }
    return size;
}

/*
 * A client that has just left known ground is heading away from it, so the place with the most
 * unknown ground is also the one ahead. With nothing known nearby, the centred place wins.
 */
struct box planner_place(enum crs crs, struct box need, double side, const struct box_list *unknown)
{
    static const double shares_behind[] = {0.5, 0.125, 0.875};
    struct point slack = slack_of(crs, need, side);
    struct box best = need;
    double most = -1;
    for (size_t i = 0; i < 9; i++) {
        double west = shares_behind[i % 3];
        double south = shares_behind[i / 3];
        struct box box = {need.min_x - slack.x * west, need.min_y - slack.y * south,
                          need.max_x + slack.x * (1 - west), need.max_y + slack.y * (1 - south)};
        double size = size_within(unknown, box);
        if (size > most * 1.1) {
            best = box;
            most = size;
        }
    }
    return box_union(need, box_list_bounds(unknown, grid_snap(crs, best, side / CELLS_PER_SIDE)));
}

/* Backends round their coordinates, so boxes much smaller than this cannot be told apart. */
static double least_side(enum crs crs, struct box box)
{
    struct point centre = box_centre(box);
    return crs == CRS_LONLAT ? 4e-6 : 1e-9 * greater(greater(fabs(centre.x), fabs(centre.y)), 1e-3);
}

struct overflow planner_overflow(enum crs crs, struct box box, const struct feature_list *features,
                                 double share)
{
    struct box extent = BOX_EMPTY;
    double smallest = features->count > 0 ? INFINITY : 0;
    for (size_t i = 0; i < features->count; i++) {
        struct box bounds = feature_bounds(features->items[i]);
        extent = box_union(extent, box_intersection(bounds, box));
        smallest = lesser(smallest, grid_side(crs, bounds));
    }
    double side = grid_side(crs, box);
    struct overflow overflow = {box, box, share,
                                side <= greater(least_side(crs, box), smallest / 2)};
    /* A town in a box the size of a country: go straight there. */
    if (features->count > 1 && !overflow.indivisible && grid_side(crs, extent) < side / 8) {
        overflow.indivisible = grid_side(crs, extent) == 0;
        double margin = greater(grid_side(crs, extent) / 2, least_side(crs, extent));
        overflow.core =
            box_intersection(box, box_grow(extent, margin / grid_aspect(crs, extent), margin));
    }
    return overflow;
}

/* The latest overflow whose core the tile meets; it is the smallest too. */
static const struct overflow *overflow_at(const struct tiling *tiling, struct box tile)
{
    for (size_t i = tiling->overflows->count; i-- > 0;) {
        if (box_intersects(tiling->overflows->items[i].core, tile)) {
            return &tiling->overflows->items[i];
        }
    }
    return NULL;
}

bool planner_is_hopeless(const struct tiling *tiling, struct box tile)
{
    const struct overflow *overflow = overflow_at(tiling, tile);
    return overflow && overflow->indivisible;
}

static bool is_too_large(const struct tiling *tiling, const struct overflow *overflow,
                         struct box tile)
{
    if (!overflow) {
        return box_size(tile) * grid_aspect(tiling->crs, tile) > tiling->max_size;
    }
    /* Features cluster, so go down by steps: each reply tells where to look closer. */
    double scale = lesser(greater(sqrt(overflow->share), 0.35), 0.7);
    return !overflow->indivisible &&
           grid_side(tiling->crs, tile) > scale * grid_side(tiling->crs, overflow->core);
}

bool planner_tile(const struct tiling *tiling, struct box box, struct box_list *tiles)
{
    if (tiles->count >= tiling->max_tiles || box_is_empty(box_list_bounds(tiling->gaps, box))) {
        return true;
    }
    const struct overflow *overflow = overflow_at(tiling, box);
    struct box middle = box_grow(box, -box_width(box) * 0.4, -box_height(box) * 0.4);
    struct box parts[5];
    size_t count = 2;
    if (overflow && !box_covers(overflow->core, box)) {
        parts[0] = box_intersection(box, overflow->core);
        count = 1 + box_subtract(box, overflow->core, parts + 1);
    } else if (!is_too_large(tiling, overflow, box) ||
               !grid_split(tiling->crs, box, middle, parts)) {
        return array_push(tiles, box);
    }
    for (size_t i = 0; i < count; i++) {
        if (!planner_tile(tiling, parts[i], tiles)) {
            return false;
        }
    }
    return true;
}
