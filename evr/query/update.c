#include "evr/query/update.h"

#include <stdlib.h>

bool update_touches(const struct update *update, struct box box)
{
    return area_intersects(&update->area, box) || area_intersects(&update->overhang, box) ||
           (update->feature && box_intersects(feature_bounds(update->feature), box));
}

bool update_copy(struct update *copy, const struct update *update)
{
    *copy = *update;
    copy->feature = update->feature ? feature_retain(update->feature) : NULL;
    copy->filter = filter_retain(update->filter);
    copy->id = update->id ? strdup(update->id) : NULL;
    copy->set = update->set ? strdup(update->set) : NULL;
    if ((update->id && !copy->id) || (update->set && !copy->set)) {
        update_free(copy);
        return false;
    }
    return true;
}

void update_free(struct update *update)
{
    free(update->id);
    free(update->set);
    feature_release(update->feature);
    filter_release(update->filter);
    *update = (struct update){0};
}
