/*
 * A random collection of places, random questions about it, and their answers by brute force.
 * It uses nothing of the product: it has its own random numbers, geometry, filters and JSON.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define ATLAS_MAX_PLACES 400
#define ATLAS_TEXT 320
#define ATLAS_ANSWER 400000

enum terrain {
    TERRAIN_PLAIN,        /* planar points */
    TERRAIN_LATTICE,      /* planar, on whole numbers: ties, duplicates, points on edges */
    TERRAIN_SHAPES,       /* planar points, lines and rectangles */
    TERRAIN_CITY,         /* lonlat, across a boundary between bands */
    TERRAIN_ANTIMERIDIAN, /* lonlat */
    TERRAIN_ARCTIC,       /* lonlat, at 80 degrees */
    TERRAIN_POLE,         /* lonlat, all round the pole */
    TERRAIN_COUNT,
};

struct place {
    int id; /* from 900 up, it is written as a string */
    enum {
        PLACE_POINT,
        PLACE_LINE,
        PLACE_RECTANGLE
    } form;
    double x, y, x2, y2;
    int values[2];         /* of the properties "kind" and "price" */
    char head[ATLAS_TEXT]; /* its JSON, up to the properties */
};

/* A filter as a small tree; node 0 is the root. */
struct condition {
    struct {
        int op, property, literals[2], operands[2];
    } nodes[16];
    int count;
};

struct question {
    enum {
        ASK_WINDOW,
        ASK_RADIUS,
        ASK_NEAREST,
        ASK_PAIRS
    } kind;
    double w, h, r, d; /* r is negative for no cap */
    int k, limit;      /* limit is 0 for none */
    int properties;    /* 0 all, 1 kind, 2 price, 3 both, 4 none */
    struct condition filter;
    char parameters[1024]; /* encoded, without the position */
};

struct atlas {
    uint64_t random;
    enum terrain terrain;
    bool lonlat;
    double length; /* of the side of the inhabited square, in the lengths of a query */
    struct place places[ATLAS_MAX_PLACES];
    int count;
};

void atlas_fill(struct atlas *atlas, enum terrain terrain, int count, uint64_t seed);

double atlas_uniform(struct atlas *atlas);
int atlas_below(struct atlas *atlas, int bound);
void atlas_position(struct atlas *atlas, double *x, double *y);
struct place atlas_place(struct atlas *atlas, int id);
void atlas_condition(struct atlas *atlas, struct condition *condition, int depth);

/* A random question of this kind, and after changing one by hand, its parameters anew. */
struct question atlas_question(struct atlas *atlas, int kind);
void question_write(struct question *question);

/* As CQL2; the empty string for a condition without nodes. */
void condition_write(const struct condition *condition, char *out);
bool condition_holds(const struct condition *condition, const struct place *place);

#define ATLAS_VALUES 11
/* A value's JSON, or NULL for a missing property. */
const char *atlas_value(int index);

/* Returns the end of what it wrote. */
char *place_write(const struct place *place, int properties, char *out);
bool place_meets_box(const struct place *place, const double edges[4]);

/* The members of the right FeatureCollection. */
void atlas_answer(const struct atlas *atlas, const struct question *question, double x, double y,
                  char *out);
