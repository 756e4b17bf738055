/* Lengths between nearby positions, as the policies need them. */
#pragma once

#include "evr/geo/crs.h"

/* East and north, in lengths; on lonlat, the short way round and on a flat map. */
struct point movement_between(enum crs crs, struct point from, struct point to);
