/*
 * An update as a JSON object:
 *
 *     {"op":"put",        "feature":FEATURE, "old":PLACE}
 *     {"op":"delete",     "id":ID, "old":PLACE}
 *     {"op":"range",      "bbox":BOX, "filter":CQL2, "set":OBJECT, "overhang":BOX}
 *     {"op":"invalidate", "bbox":BOX}
 *
 * `old` is a box or a geometry, or null if the feature had no place. Left out, it is unknown.
 * A missing `bbox` means everywhere.
 */
#pragma once

#include "evr/query/update.h"

/* Fills a zeroed update from a checked JSON value; a failure leaves it zeroed. */
bool update_read(struct text object, enum crs crs, struct update *update, struct error *error);

/* The same for an object whose `op` is implied. */
bool update_read_as(enum update_kind kind, struct text object, enum crs crs, struct update *update,
                    struct error *error);

/*
 * Refuses repeated members, and those that this kind does not have, apart from "collection".
 * A misspelt filter would otherwise widen an update.
 */
bool update_check_members(enum update_kind kind, struct text object, struct error *error);

/* Makes a zeroed update put a Feature object, whose old place is unknown. */
bool update_read_feature(struct text object, enum crs crs, struct update *update,
                         struct error *error);

/* Appends the members, without braces and without the version. */
void update_write_members(struct buffer *out, const struct update *update, enum crs crs);
