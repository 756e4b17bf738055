/*
 * A validity region: a multipolygon in a collection's coordinates, as flat rings. Immutable and
 * counted, so threads share it, and a test needs neither GEOS nor memory.
 */
#pragma once

#include "evr/base/buffer.h"
#include "evr/base/error.h"
#include "evr/geo/box.h"

/* For a region that is parsed: every hit on it walks its edges. */
#define REGION_MAX_POSITIONS 65536

struct region;

/* From a GeoJSON Polygon or MultiPolygon that has passed json_check. */
struct region *region_parse(struct text geometry, struct error *error);

struct region *region_retain(const struct region *region);
void region_release(const struct region *region); /* takes NULL */

/* Whether the point is strictly inside. */
bool region_contains(const struct region *region, struct point point);

struct box region_bounds(const struct region *region);
size_t region_bytes(const struct region *region);

/* As a GeoJSON geometry whose coordinates read back exactly. */
void region_write(struct buffer *out, const struct region *region);
