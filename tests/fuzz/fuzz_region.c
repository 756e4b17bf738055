/* Whatever parses as a region must be written so that it reads back the same. */
#include "evr/base/json.h"
#include "evr/region/region_parts.h"

#include <stdlib.h>

static bool are_equal(const struct shape *a, const struct shape *b)
{
    bool equal = a->part_count == b->part_count && a->point_count == b->point_count;
    for (size_t i = 0; equal && i < a->part_count; i++) {
        equal = a->parts[i].kind == b->parts[i].kind && a->parts[i].count == b->parts[i].count;
    }
    for (size_t i = 0; equal && i < a->point_count; i++) {
        equal = point_equal(a->points[i], b->points[i]);
    }
    return equal;
}

static struct region *read_region(struct text document)
{
    struct text geometry;
    return json_check(document, &geometry, NULL) ? region_parse(geometry, NULL) : NULL;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct region *region = read_region((struct text){(const char *)data, size});
    if (!region) {
        return 0;
    }
    struct buffer json = {0};
    region_write(&json, region);
    struct region *copy = read_region(buffer_text(&json));
    struct box bounds = region_bounds(region);
    struct point west = {bounds.min_x, box_centre(bounds).y};
    if (!copy || !are_equal(region->shape, copy->shape) || region_contains(region, west)) {
        abort();
    }
    region_release(copy);
    region_release(region);
    buffer_free(&json);
    return 0;
}
