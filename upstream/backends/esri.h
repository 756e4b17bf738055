/* Esri's own JSON, which older ArcGIS servers have in place of GeoJSON. */
#pragma once

#include "evr/base/json.h"

/*
 * Appends the GeoJSON for a checked point, multipoint, polyline or polygon, with the same digits;
 * "null" for an empty one. Anything else, such as a curve, is ERROR_UPSTREAM.
 */
bool esri_write_geometry(struct buffer *out, struct text geometry, struct error *error);
