/* What an update means for a list of cached features; shared by segments and regions. */
#pragma once

#include "evr/query/update.h"

/* Whether a point update's id is this feature's. */
bool change_names(const struct update *update, const struct feature *feature);

/*
 * For a list in which a point update's id was not found: whether one of the features may be the
 * same thing all the same, because it has no id, or stands where the updated one did or does.
 */
bool change_may_mean(const struct update *update, enum crs crs, struct feature *const *features,
                     size_t count);

/* Whether a range update sets a property that the filter reads, or one in the selection. */
bool change_affects_filter(const struct update *update, const struct filter *filter);
bool change_affects_selection(const struct update *update, const char *selection);
