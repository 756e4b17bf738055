#include "proxy/coherence/places.h"

struct places places_of(const struct update *update)
{
    struct places places = {0};
    for (size_t i = 0; i < update->area.count; i++) {
        places.boxes[places.count++] = update->area.parts[i];
    }
    for (size_t i = 0; update->kind != UPDATE_PUT && i < update->overhang.count; i++) {
        places.boxes[places.count++] = update->overhang.parts[i];
    }
    if (update->kind == UPDATE_PUT) {
        struct box bounds = feature_bounds(update->feature);
        bool repeats = places.count > 0 && box_equal(bounds, places.boxes[0]);
        if (!box_is_empty(bounds) && !repeats) {
            places.boxes[places.count++] = bounds;
        }
    }
    return places;
}

bool places_touch(const struct places *places, const struct area *area)
{
    for (size_t i = 0; i < places->count; i++) {
        if (area_intersects(area, places->boxes[i])) {
            return true;
        }
    }
    return false;
}

bool area_is_world(enum crs crs, const struct area *area)
{
    return area->count > 0 && box_covers(area->parts[0], crs_world(crs));
}
