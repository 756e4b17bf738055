/* Reads a reply's body as far as the route's settings describe it. */
#pragma once

#include "proxy/config/tables/route.h"
#include "proxy/route/gauge.h"
#include "proxy/route/holes.h"

/* Start from {0}, and free `items`. */
struct readings {
    struct reading *items;
    size_t count;
    size_t capacity;
};

struct body_facts {
    size_t matched; /* how many items it has, or FETCH_UNKNOWN */
    double reach;   /* as in fetch_reply */
    struct readings readings;
};

/*
 * Appends the body without what the comparison leaves out to `identity`, and adds the holes in the
 * order of the text. A body that does not fit the settings is ERROR_INVALID. The readings are
 * slices of the body, and are the caller's to free either way.
 */
bool body_read(const struct route_settings *settings, const struct query *query, struct text body,
               struct holes *holes, struct buffer *identity, struct body_facts *facts,
               struct error *error);
