/* One client's trip over the relation, with a window query at every step. */
#pragma once

#include "sim/far/relation.h"
#include "sim/mobility/mover.h"
#include "sim/report/report.h"

#define WINDOW_SIDE 20

struct trip {
    uint64_t seed;
    size_t side; /* of the relation */
    enum mobility model;
    bool northwards;    /* a one-way trip along y instead of x */
    struct point scope; /* how far it may go; as far as the relation allows if 0 */
    double overlap;     /* of consecutive windows */
    size_t max_queries;

    size_t cache_bytes;
    enum replacement replacement;
    bool blind;  /* FAR knows only the way that the client came, not the way that it will go */
    bool paging; /* a page cache instead of a semantic one */
    enum access_path path;
};

struct trip_outcome {
    double
        response_ms[ACCESS_PATHS]; /* the mean; a page cache gives only that of the trip's path */
    struct audit audit;
};

bool trip_run(const struct trip *trip, const struct relation *relation,
              struct trip_outcome *outcome, struct error *error);
