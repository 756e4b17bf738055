/*
 * An estimated validity region: what follows from several positions, the witnesses, having had
 * the same answer to one template. An estimate is immutable and counted, and only ever grows.
 */
#pragma once

#include "evr/geo/crs.h"
#include "evr/region/region.h"

enum estimate_kind {
    ESTIMATE_WINDOW, /* Window_EVR: the footprint lies in the union of the witnesses' */
    ESTIMATE_DISC,   /* the same for discs, inside the witnesses' convex hull */
    ESTIMATE_HULL,   /* nearest with all k results: the convex hull */
    ESTIMATE_SPOT,   /* the witnesses themselves: results that are not points, and pairs */
};

struct estimate_rule {
    enum estimate_kind kind;
    enum crs crs;
    double width;  /* window, in the lengths of a query */
    double height; /* window */
    double radius; /* disc */
    /* The answer is known to have a result. Otherwise, witnesses may be far apart. */
    bool has_results;
    /* The backend measures in its own way, within 0.5% of ours on lonlat. */
    bool opaque;
};

struct estimate;

/* With one witness. NULL without memory. */
struct estimate *estimate_new(const struct estimate_rule *rule, struct point witness);

/*
 * The estimate with one more witness; it contains all that the old one did, and is the old one,
 * retained, if that contains the witness. NULL if the witness does not belong with these (too far
 * away, in another band, or no room for it), or without memory.
 */
struct estimate *estimate_with(const struct estimate *estimate, struct point witness);

struct estimate *estimate_retain(const struct estimate *estimate);
void estimate_release(const struct estimate *estimate); /* takes NULL */

/* Whether the position is certain to have the answer. Quick, and needs no memory. */
bool estimate_contains(const struct estimate *estimate, struct point position);

/* Holds every position that it contains. */
struct box estimate_bounds(const struct estimate *estimate);

size_t estimate_witness_count(const struct estimate *estimate);
size_t estimate_bytes(const struct estimate *estimate);

/*
 * The estimate as a polygon; NULL while it has no inside, or without memory. It can take
 * milliseconds.
 * Its corners give away other people's positions, so one `for_client` is shrunk onto a grid.
 */
struct region *estimate_region(const struct estimate *estimate, bool for_client);
