/* The ground that updates have touched while something was under way. Start from {0}. */
#pragma once

#include "evr/query/update.h"

#define DAMAGE_BOXES 16

struct damage {
    struct box boxes[DAMAGE_BOXES]; /* more than that are merged */
    size_t count;
};

/* The boxes in which an update changes something: its area, its overhang and its new place. */
struct damage damage_of(const struct update *update);

/* Adds what of the update may matter to data from within `span`. */
void damage_note(struct damage *damage, const struct update *update, const struct area *span);

bool damage_touches(const struct damage *damage, const struct area *area);
bool damage_touches_box(const struct damage *damage, struct box box);

/* Whether an update names one feature. */
static inline bool update_is_point(const struct update *update)
{
    return update->kind == UPDATE_PUT || update->kind == UPDATE_DELETE;
}
