/* A change to a collection. It owns its members; start from {0} and free with update_free. */
#pragma once

#include "evr/geo/area.h"
#include "evr/query/filter.h"

enum update_kind {
    UPDATE_INVALIDATE, /* anything in `area` may have changed */
    UPDATE_PUT,        /* a point update: `feature` is now the feature with `id` */
    UPDATE_DELETE,     /* a point update: the feature with `id` is gone */
    UPDATE_RANGE,      /* the features in `area` that passed `filter` got the properties `set` */
};

struct update {
    enum update_kind kind;
    /*
     * For a point update, where the feature was before: no parts if it is new, the world if that
     * is not known.
     */
    struct area area;
    /*
     * A line or polygon that a range update changes may reach out of `area`. If any does, this
     * holds all of them; otherwise it has no parts.
     */
    struct area overhang;
    char *id;                /* a JSON number or string */
    struct feature *feature; /* whole, with every property */
    struct filter *filter;
    char *set; /* a JSON object */
    /* The version of the backend's data that this update made (fetch_reply.version); or 0. */
    uint64_t version;
};

/* Whether it changes anything in the box: at the old place or at the new. */
bool update_touches(const struct update *update, struct box box);

/* False without memory. */
bool update_copy(struct update *copy, const struct update *update);
void update_free(struct update *update);
