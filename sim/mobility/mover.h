/* A client that moves in straight legs on the plane, by one of the papers' mobility models. */
#pragma once

#include "evr/base/random.h"
#include "evr/geo/box.h"

enum mobility {
    /* Ren and Dunham's trips: along the axes, in steps of `leg_s` at `max_speed`. */
    MOBILITY_ONE_WAY, /* along `heading`; it stops before it would leave the bounds */
    MOBILITY_ROUND,   /* the same, but it turns back there, and again at its start */
    MOBILITY_RANDOM,  /* each step north, south, east or west, among those that stay in bounds */
    MOBILITY_SQUARE,  /* turns left wherever it would leave the bounds, so it goes round them */

    MOBILITY_WAYPOINT, /* to a random point in the bounds, a pause, and again */
    MOBILITY_DIRECTED, /* the same, but the next point lies within `max_turn` of its heading */
    MOBILITY_WALK,     /* a random direction for `leg_s`, a pause, and again; it has no bounds */
};

struct mobility_settings {
    enum mobility model;
    struct box bounds;
    struct point start;
    struct point heading; /* trips: a unit vector along an axis */
    double min_speed;     /* each leg's speed is uniform between these, which are positive */
    double max_speed;
    double leg_s;
    double min_pause_s; /* each pause is uniform between these; trips have none */
    double max_pause_s;
    double max_turn; /* in radians, to either side; a client that faces the edge turns freely */
};

struct motion {
    struct point position;
    struct point velocity; /* zero in a pause */
    bool finished;         /* a trip that can go no farther */
};

/* On a straight leg at a steady speed. */
struct motion motion_along(struct point from, struct point to, double duration, double elapsed);

/* It owns no memory, so a copy replays the same path. */
struct mover {
    struct mobility_settings settings;
    struct random random;
    struct point from; /* the current leg */
    struct point to;
    struct point heading;
    double departs;
    double arrives;
    double resumes;
    bool finished;
};

/* It sets out at time 0. */
struct mover mover_start(const struct mobility_settings *settings, struct random random);

/* Ask in the order of time. At the moment of a turn, the velocity is the new one. */
struct motion mover_at(struct mover *mover, double time);
