/* The settings of an opaque route. */
#pragma once

#include "evr/query/query.h"
#include "proxy/config/setting.h"

/* With `ignore` and `keep_stored` together. */
#define ROUTE_MAX_POINTERS 60
#define ROUTE_MAX_IGNORED_HEADERS 16

enum route_unit {
    UNIT_METRE,
    UNIT_KILOMETRE,
    UNIT_MILE,
    UNIT_FOOT,
    UNIT_NAUTICAL_MILE,
};

struct route_settings {
    const char *url;
    enum query_kind kind;

    /* Names of parameters: `x` and `y`, or one of the other two. */
    const char *x;
    const char *y;
    const char *xy;
    const char *yx;
    /* Each a number, a parameter's name or NULL. */
    const char *width;
    const char *height;
    const char *radius;
    const char *limit;
    enum route_unit unit;
    const char *const *bypass_parameters;
    const char *const *ignore_headers;

    /* JSON pointers. */
    const char *const *ignore;
    const char *const *keep_stored;
    const char *items;
    const char *item_x;
    const char *item_y;
    const char *item_distance;

    double distance_tolerance;
    double recheck;
};

extern const struct setting_table route_table;
