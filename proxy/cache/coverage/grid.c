#include "proxy/cache/coverage/grid.h"

#include "evr/base/array.h"

/* Towards a pole, cells stop getting wider. */
#define LEAST_ASPECT (1.0 / 64)

bool box_list_subtract(struct box_list *list, struct box hole)
{
    /* Downwards, so that whatever takes a removed box's place has been seen or is new. */
    for (size_t i = list->count; i-- > 0;) {
        if (!box_intersects(list->items[i], hole)) {
            continue;
        }
        struct box parts[4];
        size_t count = box_subtract(list->items[i], hole, parts);
        if (!array_reserve(list, list->count + count)) {
            return false;
        }
        list->items[i] = list->items[--list->count];
        for (size_t part = 0; part < count; part++) {
            list->items[list->count++] = parts[part];
        }
    }
    return true;
}

struct box box_list_bounds(const struct box_list *list, struct box within)
{
    struct box bounds = BOX_EMPTY;
    for (size_t i = 0; i < list->count; i++) {
        if (box_intersects(list->items[i], within)) {
            bounds = box_union(bounds, box_intersection(list->items[i], within));
        }
    }
    return bounds;
}

double grid_aspect(enum crs crs, struct box box)
{
    return crs == CRS_PLANAR ? 1
                             : greater(cos(box_centre(box).y * RADIANS_PER_DEGREE), LEAST_ASPECT);
}

double grid_side(enum crs crs, struct box box)
{
    return greater(box_width(box) * grid_aspect(crs, box), box_height(box));
}

static double power_of_two_below(double value)
{
    return ldexp(1, ilogb(value));
}

static void snap_range(double *low, double *high, double step)
{
    *low = lesser(*low, floor(*low / step) * step);
    *high = greater(*high, nextafter((floor(*high / step) + 1) * step, -INFINITY));
}

struct box grid_snap(enum crs crs, struct box box, double cell_side)
{
    if (cell_side > 1e-30) {
        double step_x = power_of_two_below(cell_side / grid_aspect(crs, box));
        snap_range(&box.min_x, &box.max_x, step_x);
        snap_range(&box.min_y, &box.max_y, power_of_two_below(cell_side));
    }
    return box_intersection(box, crs_world(crs));
}

/* The multiple of the greatest power of two that is above `low` and not above `high`. */
static double coarsest_line(double low, double high)
{
    double step = 2 * power_of_two_below(high - low);
    double line = floor(high / step) * step;
    line = line > low ? line : floor(high / (step / 2)) * (step / 2);
    return line > low && line <= high ? line : high;
}

bool grid_split(enum crs crs, struct box box, struct box guide, struct box halves[2])
{
    if (box_is_empty(guide) || (box_width(guide) == 0 && box_height(guide) == 0)) {
        return false;
    }
    halves[0] = halves[1] = box;
    if (box_width(guide) > 0 && box_width(guide) * grid_aspect(crs, guide) >= box_height(guide)) {
        halves[1].min_x = coarsest_line(guide.min_x, guide.max_x);
        halves[0].max_x = nextafter(halves[1].min_x, -INFINITY);
    } else {
        halves[1].min_y = coarsest_line(guide.min_y, guide.max_y);
        halves[0].max_y = nextafter(halves[1].min_y, -INFINITY);
    }
    return true;
}
