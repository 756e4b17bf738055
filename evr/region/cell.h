/*
 * The convex set of positions round a query's from which distances to features keep their order.
 * Each rule cuts it down from the safe side, and leaves nothing if the query's position breaks it.
 */
#pragma once

#include "evr/query/feature.h"
#include "evr/region/plane.h"

#define SCREEN_MAX_WALLS 32

/* Everything at direction·spot >= distance is already out of sight. */
struct wall {
    struct point direction;
    double distance;
};

/* How far a query sees: a fixed radius, or as far as one result. */
struct sight {
    double distance;              /* from the query's position */
    const struct feature *result; /* NULL for a radius */
    struct site site;             /* the result's nearest point */
    struct point spot;            /* the same */
    double slack;                 /* how far rounding may have put that from the result */
};

/* Keeps what lies beyond a sight out of it. Start with no walls. */
struct screen {
    struct sight sight;
    struct wall walls[SCREEN_MAX_WALLS];
    size_t wall_count;
};

struct cell {
    struct plane plane;
    struct convex outline;
    double extent; /* the distance to its farthest corner */
    struct gauge gauge;
    bool has_gauge;
    bool has_parabolas; /* they leave many corners that matter little */
};

void cell_begin(struct cell *cell, const struct plane *plane, double half_side);

struct sight cell_sight_to(const struct cell *cell, const struct feature *result);

/* Nothing farther than this from the query's position is in sight from anywhere in the cell. */
double cell_horizon(const struct cell *cell, const struct sight *sight);

/* For a sight with a result: false only if nothing in the box is in sight from the cell. */
bool cell_may_see(const struct cell *cell, const struct sight *sight, struct box box);

/* The sight's result stays within the radius. */
void cell_keep_within(struct cell *cell, const struct sight *sight, double radius);

/* The feature, or the box, stays out of sight. For a point, the sight must have a result. */
void cell_keep_hidden(struct cell *cell, struct screen *screen, const struct feature *feature);
void cell_keep_box_hidden(struct cell *cell, struct screen *screen, struct box box);

/* A point of the plane stays farther than the radius, behind a straight line. */
void cell_keep_away(struct cell *cell, struct point spot, double radius);
