/* Where an update changes anything: its area, and its overhang or the new place of its feature. */
#pragma once

#include "evr/query/update.h"

struct places {
    struct box boxes[4];
    size_t count;
};

struct places places_of(const struct update *update);
bool places_touch(const struct places *places, const struct area *area);

bool area_is_world(enum crs crs, const struct area *area);

static inline struct area area_of_box(struct box box)
{
    return (struct area){.parts = {box}, .count = box_is_empty(box) ? 0 : 1};
}
