#include "proxy/cache/core/damage.h"

static double half_perimeter(struct box box)
{
    return box_width(box) + box_height(box);
}

static void add_box(struct damage *damage, struct box box)
{
    struct box *closest = NULL;
    double least_growth = INFINITY;
    for (size_t i = 0; i < damage->count; i++) {
        struct box *known = &damage->boxes[i];
        if (box_covers(*known, box)) {
            return;
        }
        double growth = half_perimeter(box_union(*known, box)) - half_perimeter(*known);
        if (!closest || growth < least_growth) {
            closest = known;
            least_growth = growth;
        }
    }
    if (closest && damage->count == DAMAGE_BOXES) {
        *closest = box_union(*closest, box);
    } else {
        damage->boxes[damage->count++] = box;
    }
}

struct damage damage_of(const struct update *update)
{
    struct damage damage = {0};
    for (size_t i = 0; i < update->overhang.count; i++) {
        add_box(&damage, update->overhang.parts[i]);
    }
    for (size_t i = 0; i < update->area.count; i++) {
        add_box(&damage, update->area.parts[i]);
    }
    if (update->feature && update->feature->kind != FEATURE_UNPLACED) {
        add_box(&damage, feature_bounds(update->feature));
    }
    return damage;
}

void damage_note(struct damage *damage, const struct update *update, const struct area *span)
{
    struct damage fresh = damage_of(update);
    for (size_t i = 0; i < fresh.count; i++) {
        /* An area may name a shape by a corner of it that lies far outside the span. */
        if (!update_is_point(update) || area_intersects(span, fresh.boxes[i])) {
            add_box(damage, fresh.boxes[i]);
        }
    }
}

bool damage_touches_box(const struct damage *damage, struct box box)
{
    for (size_t i = 0; i < damage->count; i++) {
        if (box_intersects(damage->boxes[i], box)) {
            return true;
        }
    }
    return false;
}

bool damage_touches(const struct damage *damage, const struct area *area)
{
    return (area->count > 0 && damage_touches_box(damage, area->parts[0])) ||
           (area->count > 1 && damage_touches_box(damage, area->parts[1]));
}
