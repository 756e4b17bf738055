/* Whatever parses as a shape must hold its own positions, and lie within its bounds. */
#include "evr/base/json.h"
#include "evr/geo/shape_parts.h"

#include <stdlib.h>

static void check(bool condition)
{
    if (!condition) {
        abort();
    }
}

static void measure(const struct shape *shape, enum crs crs)
{
    struct point last = shape->points[shape->point_count - 1];
    struct ruler on = ruler_at(crs, last);
    struct ruler off = ruler_at(crs, (struct point){12.5, -40.25});
    check(shape_intersects(shape, box_at(last)));
    check(shape_distance(shape, &on) == 0);
    double distance = shape_distance(shape, &off);
    check(isfinite(distance) && distance >= ruler_box_distance(&off, shape_bounds(shape)));
    check(shape_is_within(shape, shape, crs, 0));
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct text geometry;
    if (!json_check((struct text){(const char *)data, size}, &geometry, NULL)) {
        return 0;
    }
    struct error error = {0};
    struct shape *shape = shape_parse(geometry, &error);
    check(shape ? error.kind == ERROR_NONE : error.kind == ERROR_INVALID);
    if (shape && shape->point_count > 0) {
        measure(shape, CRS_PLANAR);
        if (box_covers(crs_world(CRS_LONLAT), shape_bounds(shape))) {
            measure(shape, CRS_LONLAT);
        }
    }
    shape_free(shape);
    return 0;
}
