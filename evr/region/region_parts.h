/* The inside of a region, for the code that draws one. */
#pragma once

#include "evr/geo/shape_parts.h"
#include "evr/region/region.h"

#include <stdatomic.h>

struct region {
    atomic_uint references;
    struct shape *shape; /* one or more polygons */
};

/* Finishes a builder of polygons. NULL if it has none, or without memory. */
struct region *region_build(struct shape_builder *builder);
