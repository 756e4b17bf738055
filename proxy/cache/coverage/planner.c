#include "proxy/cache/coverage/planner.h"

#include "evr/base/array.h"

/* The cache should have room for this many fetches, or they would evict one another. */
#define FETCHES_PER_BUDGET 24
#define LEAST_TARGET 8
/* Beyond this, one client's miss waits on data for too many others. */
#define MOST_TARGET 2048
/* A fetched box has about this many grid cells a side. */
#define CELLS_PER_SIDE 8
/* After this many overflows on one spot, the trouble is not the size of the box. */
#define MAX_SPLITS 12

size_t planner_target(size_t budget_bytes, size_t bytes_per_feature, size_t reply_cap)
{
    size_t target = budget_bytes / bytes_per_feature / FETCHES_PER_BUDGET;
    target = target < LEAST_TARGET ? LEAST_TARGET : target > MOST_TARGET ? MOST_TARGET : target;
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

bool planner_is_hopeless(const struct tiling *tiling, struct box tile)
{
    size_t splits = 0;
    for (size_t i = 0; i < tiling->overflows->count; i++) {
        const struct overflow *overflow = &tiling->overflows->items[i];
        if (box_intersects(overflow->box, tile) &&
            (overflow->indivisible || ++splits == MAX_SPLITS ||
             grid_side(tiling->crs, tile) == 0)) {
            return true;
        }
    }
    return false;
}

static bool is_too_large(const struct tiling *tiling, struct box tile)
{
    double side = grid_side(tiling->crs, tile);
    for (size_t i = 0; i < tiling->overflows->count; i++) {
        const struct overflow *overflow = &tiling->overflows->items[i];
        /* Features cluster, so go down by steps: each reply tells where to look closer. */
        double scale = lesser(greater(sqrt(overflow->share), 0.3), 0.6);
        if (box_intersects(overflow->box, tile) &&
            side > scale * grid_side(tiling->crs, overflow->box)) {
            return true;
        }
    }
    return box_size(tile) * grid_aspect(tiling->crs, tile) > tiling->max_size;
}

bool planner_tile(const struct tiling *tiling, struct box box, struct box_list *tiles)
{
    if (tiles->count >= tiling->max_tiles || box_is_empty(box_list_bounds(tiling->gaps, box))) {
        return true;
    }
    struct box middle = box_grow(box, -box_width(box) * 0.4, -box_height(box) * 0.4);
    struct box halves[2];
    if (!is_too_large(tiling, box) || planner_is_hopeless(tiling, box) ||
        !grid_split(tiling->crs, box, middle, halves)) {
        return array_push(tiles, box);
    }
    return planner_tile(tiling, halves[0], tiles) && planner_tile(tiling, halves[1], tiles);
}
