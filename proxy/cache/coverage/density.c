#include "proxy/cache/coverage/density.h"

#include "evr/base/array.h"
#include "proxy/cache/coverage/grid.h"

#include <stdlib.h>

#define MAX_SAMPLES 256
#define BUDGET_DIVISOR 64
/* Another filter's sample says little about this one, but it does show where the town is. */
#define OTHER_SCOPE_WEIGHT 0.01

void density_record(struct density *density, struct density_sample sample, size_t budget)
{
    size_t affordable = budget / BUDGET_DIVISOR / sizeof sample;
    bool may_grow = density->count < density->capacity ||
                    (density->count < MAX_SAMPLES && 2 * density->count <= affordable);
    if ((!may_grow || !array_push(density, sample)) && density->count > 0) {
        density->items[density->oldest] = sample;
        density->oldest = (density->oldest + 1) % density->count;
    }
}

/*
 * Features per area over all samples, with weights that fall so steeply with distance that the
 * nearest samples decide. A large sample counts as somewhat distant even from its own centre.
 */
double density_spacing(const struct density *density, enum crs crs, uint64_t scope, struct box box)
{
    double aspect = grid_aspect(crs, box);
    struct point here = box_centre(box);
    double features = 0;
    double ground = 0;
    for (size_t i = 0; i < density->count; i++) {
        const struct density_sample *sample = &density->items[i];
        double size = box_size(sample->box) * aspect;
        double dx = (box_centre(sample->box).x - here.x) * aspect;
        double dy = box_centre(sample->box).y - here.y;
        double squared = dx * dx + dy * dy + size / 8;
        double weight =
            (sample->scope == scope ? 1 : OTHER_SCOPE_WEIGHT) / (squared * squared * squared);
        /* Counting one more keeps an empty sample from promising an empty world. */
        features += weight * (sample->features + 1);
        ground += weight * size;
    }
    return features > 0 && isfinite(features) ? sqrt(ground / features) : 0;
}

size_t density_bytes(const struct density *density)
{
    return allocation_bytes(density->capacity * sizeof *density->items);
}

void density_free(struct density *density)
{
    free(density->items);
    *density = (struct density){0};
}
