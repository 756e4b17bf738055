/* Small random worlds, and their answers by brute force. The answers use none of the product. */
#pragma once

#include "evr/base/random.h"
#include "evr/query/query.h"
#include "evr/region/exact.h"

#define SCENERY_MAX_THINGS 600
#define SCENERY_MAX_CORNERS 5
#define SCENERY_MAX_IDS 2048

/* A point, a line, or (closed) a polygon. Its id is its index. */
struct thing {
    struct point corners[SCENERY_MAX_CORNERS];
    size_t count;
    bool is_closed;
    struct feature *feature;
};

/* How a backend measures on lonlat. */
enum earth_model {
    EARTH_SPHERE,    /* as Nearside does */
    EARTH_ELLIPSOID, /* WGS 84 */
    EARTH_FLAT,      /* equirectangular, at the query's latitude */
    EARTH_BANDED,    /* the same, with that latitude rounded down to 0.1° */
};

struct scenery {
    enum crs crs;
    enum earth_model model;
    struct point centre;
    double size; /* the side of the square in which things and positions lie, in lengths */
    double snap; /* if not 0, both lie on a grid of this length, which makes ties */
    struct random random;
    struct thing things[SCENERY_MAX_THINGS];
    size_t count;
};

/* The ids of an answer in their order; for pairs, two for each. */
struct scenery_answer {
    unsigned short ids[SCENERY_MAX_IDS];
    size_t count;
};

/* So many lengths east and north of a point; longitudes wrap. */
struct point scenery_step(const struct scenery *scenery, struct point from, double east,
                          double north);
struct point scenery_position(struct scenery *scenery);

void scenery_add(struct scenery *scenery, struct thing thing);
void scenery_add_point(struct scenery *scenery, double x, double y);
/* Points, a tenth of them twins of the one before. */
void scenery_scatter(struct scenery *scenery, size_t count);
/* Points, lines and polygons up to `extent` across. */
void scenery_scatter_shapes(struct scenery *scenery, size_t count, double extent);
void scenery_clear(struct scenery *scenery);

double scenery_distance(const struct scenery *scenery, const struct thing *thing,
                        struct point from);
void scenery_ask(const struct scenery *scenery, const struct query *query, struct point position,
                 struct scenery_answer *answer);
bool scenery_gives(const struct scenery *scenery, const struct query *query, struct point position,
                   const struct scenery_answer *answer);

/* The product's exact region at the query's position. Checks that it keeps to its ground. */
struct region *scenery_exact_region(const struct scenery *scenery, const struct query *query,
                                    const struct box *known, size_t known_count);

/* A point anywhere in the region's bounds, or a hair from an edge or a corner; often outside it. */
struct point scenery_sample(struct random *random, const struct region *region);

/* Fails unless GEOS finds the region's GeoJSON valid and rightly wound. Gives its area. */
double scenery_check_polygon(const struct region *region);
