#include "evr/geo/box.h"

size_t box_subtract(struct box box, struct box hole, struct box parts[4])
{
    if (!box_intersects(box, hole)) {
        parts[0] = box;
        return 1;
    }
    size_t count = 0;
    if (box.min_y < hole.min_y) {
        parts[count] = box;
        parts[count++].max_y = nextafter(hole.min_y, -INFINITY);
        box.min_y = hole.min_y;
    }
    if (box.max_y > hole.max_y) {
        parts[count] = box;
        parts[count++].min_y = nextafter(hole.max_y, INFINITY);
        box.max_y = hole.max_y;
    }
    if (box.min_x < hole.min_x) {
        parts[count] = box;
        parts[count++].max_x = nextafter(hole.min_x, -INFINITY);
    }
    if (box.max_x > hole.max_x) {
        parts[count] = box;
        parts[count++].min_x = nextafter(hole.max_x, INFINITY);
    }
    return count;
}
