/* Where the random worlds of the region tests lie, and what is asked in them. */
#pragma once

#include "evr/base/array.h"
#include "tests/unit/support/scenery.h"
#include "tests/unit/support/unit.h"

static const struct place {
    const char *name;
    enum crs crs;
    struct point centre;
    double size;
    double snap;
} PLACES[] = {
    {"a plain square", CRS_PLANAR, {150, 150}, 300, 0},
    {"a lattice full of ties", CRS_PLANAR, {0, 0}, 300, 5},
    {"large coordinates", CRS_PLANAR, {4.5e6, -9.1e8}, 300, 0},
    {"small coordinates", CRS_PLANAR, {0.001, 0}, 0.03, 0},
    {"the planar world's corner", CRS_PLANAR, {-1099510827776, 1099510827776}, 1e6, 0},
    {"a town on a band's border", CRS_LONLAT, {13.4, 52.549}, 3000, 0},
    {"the equator", CRS_LONLAT, {0, 0}, 3000, 0},
    {"the antimeridian", CRS_LONLAT, {180, -16.8}, 3000, 0},
    {"the Arctic", CRS_LONLAT, {-179.9, 84.02}, 8000, 0},
    {"a province", CRS_LONLAT, {-70, -55}, 100000, 0},
    {"a continent", CRS_LONLAT, {170, 40}, 3000000, 0},
    {"a pole", CRS_LONLAT, {30, -89.9}, 20000, 0},
};

/* The ordinary places come first. */
#define ORDINARY_PLACES 9

/* REGION_TEST_ROUNDS multiplies the work, for a long run by hand. */
static inline size_t rounds(size_t usual)
{
    const char *factor = getenv("REGION_TEST_ROUNDS");
    return usual * (factor ? strtoul(factor, NULL, 10) : 1);
}

static inline void visit_place(struct scenery *scenery, const struct place *place, uint64_t seed)
{
    scenery_clear(scenery);
    scenery->crs = place->crs;
    scenery->model = EARTH_SPHERE;
    scenery->centre = place->centre;
    scenery->size = place->size;
    scenery->snap = place->snap;
    scenery->random.state = seed;
}

/* A third of them have a limit, and half of the nearest ones a cap. */
static inline struct query random_query(struct scenery *scenery, enum query_kind kind)
{
    struct random *random = &scenery->random;
    struct query query = query_of(kind, scenery->crs);
    double unit = scenery->size / 30;
    query.position = scenery_position(scenery);
    if (kind == QUERY_WINDOW || kind == QUERY_PAIRS) {
        query.width = unit * (double)(2 + random_below(random, 12));
        query.height = unit * (double)(2 + random_below(random, 12));
        query.pair_distance = kind == QUERY_PAIRS ? unit * (double)random_below(random, 5) : 0;
    } else if (kind == QUERY_RADIUS || random_below(random, 2) == 0) {
        query.radius = unit * (double)(1 + random_below(random, 8));
    }
    query.k = kind == QUERY_NEAREST ? 1 + random_below(random, 4) : 1;
    query.limit = random_below(random, 3) == 0 ? random_below(random, 4) : QUERY_NO_LIMIT;
    return query;
}
