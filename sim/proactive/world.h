/* The proactive experiment's database: points in the unit square, with modelled sizes. */
#pragma once

#include "sim/core/draw.h"
#include "sim/proactive/cost.h"
#include "upstream/proactive/server.h"

/* As many as the paper's postal zones of the north-eastern United States. */
#define WORLD_PAPER_OBJECTS 123593
#define WORLD_MEAN_OBJECT_BYTES 10240
#define WORLD_SQUARE ((struct box){0, 0, 1, 1})

struct world_points {
    struct point *items;
    size_t count;
    size_t capacity;
};

/*
 * Appends points in towns of very unequal size, most of them round three cities; the share
 * `scattered` lies anywhere. The caller frees `items`.
 */
bool world_points_generate(struct world_points *points, size_t count, double scattered,
                           uint64_t seed, struct error *error);

/* The same from a data file: the centres of its features, stretched to fill the square. */
bool world_points_read(struct world_points *points, const char *path, enum crs crs,
                       struct error *error);

struct proactive_world {
    struct store *store;
    struct remainder_server *server;
    uint64_t seed;
    struct zipf size_classes;
    double bytes_per_class;
};

/* Fills a zeroed world, which the caller frees in either case. The seed decides the sizes. */
bool proactive_world_open(struct proactive_world *world, const struct world_points *points,
                          uint64_t seed, struct error *error);
void proactive_world_free(struct proactive_world *world);

/* Valid while the world stays where it is. */
struct object_sizes proactive_world_sizes(const struct proactive_world *world);
