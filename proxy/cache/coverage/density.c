#include "proxy/cache/coverage/density.h"

#include "evr/base/array.h"
#include "proxy/cache/coverage/grid.h"

#include <stdlib.h>

#define MAX_SAMPLES 256
#define BUDGET_DIVISOR 64
/* Another filter's sample says less than this one's: as much as one so many sides away. */
#define OTHER_SCOPE_PENALTY 16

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

/* In sides of the sample, so that a large one speaks for a wide neighbourhood. */
static double remoteness(const struct density_sample *sample, double aspect, struct point centre)
{
    struct box box = sample->box;
    double dx = greater(greater(box.min_x - centre.x, centre.x - box.max_x), 0) * aspect;
    double dy = greater(greater(box.min_y - centre.y, centre.y - box.max_y), 0);
    return greater(dx, dy) / greater(box_width(box) * aspect, box_height(box));
}

double density_spacing(const struct density *density, enum crs crs, uint64_t scope, struct box box)
{
    double aspect = grid_aspect(crs, box);
    const struct density_sample *best = NULL;
    double least = INFINITY;
    for (size_t i = 0; i < density->count; i++) {
        /* From the oldest, so that the newest wins a tie. */
        const struct density_sample *sample =
            &density->items[(density->oldest + i) % density->count];
        double doubt = remoteness(sample, aspect, box_centre(box)) +
                       (sample->scope == scope ? 0 : OTHER_SCOPE_PENALTY);
        if (doubt <= least) {
            best = sample;
            least = doubt;
        }
    }
    /* Counting one more keeps an empty sample from promising an empty world. */
    return best ? sqrt(box_size(best->box) * grid_aspect(crs, best->box) / (best->features + 1))
                : 0;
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
