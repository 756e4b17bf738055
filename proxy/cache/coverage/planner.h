/* Chooses the boxes to fetch. Pure geometry; lengths are in units of y. */
#pragma once

#include "evr/query/feature.h"
#include "proxy/cache/coverage/grid.h"

/* A box that held more than the backend would send. */
struct overflow {
    struct box box;
    struct box core;  /* where the features that came back are: a small part of the box, or all */
    double share;     /* of its features that one reply can carry */
    bool indivisible; /* smaller boxes in the core would overflow too */
};

/* From the features of the cut reply. */
struct overflow planner_overflow(enum crs crs, struct box box, const struct feature_list *features,
                                 double share);

struct overflow_list {
    struct overflow *items;
    size_t count;
    size_t capacity;
};

/* How many features a fetch should bring, for a cache with room for so many. */
size_t planner_target(size_t room, double share, size_t reply_cap);

/* All the ground that planner_place may choose from. */
struct box planner_surroundings(enum crs crs, struct box need, double side);

/*
 * A box of grid cells that holds `need` and is about `side` wide: where it takes in the most that
 * is `unknown`, and trimmed to that.
 */
struct box planner_place(enum crs crs, struct box need, double side,
                         const struct box_list *unknown);

struct tiling {
    enum crs crs;
    const struct box_list *gaps; /* tiles that meet none are left out */
    const struct overflow_list *overflows;
    double max_size; /* of a tile, in square units of y; INFINITY if the density is unknown */
    size_t max_tiles;
};

/* Appends tiles of the box that should each fit one reply, up to max_tiles in the list. */
bool planner_tile(const struct tiling *tiling, struct box box, struct box_list *tiles);

/* Whether splitting this tile further would not help, so that it must be paged. */
bool planner_is_hopeless(const struct tiling *tiling, struct box tile);
