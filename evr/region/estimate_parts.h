/* The inside of an estimate, shared by the files that test it and draw it. */
#pragma once

#include "evr/region/estimate.h"

#include <stdatomic.h>
#include <stdint.h>

/* An answer with results has a small region. An empty one can spread, and needs a longer border. */
#define ESTIMATE_MAX_WITNESSES 64
#define ESTIMATE_MAX_EMPTY_WITNESSES 256

/* A place in space, in lengths: on the sphere for lonlat, with z = 0 for planar. */
struct vector {
    double x;
    double y;
    double z;
};

struct witness {
    struct point position;
    struct vector place; /* for discs and hulls */
};

/* A backend's window holds the inner one and lies in the outer one. */
struct window_terms {
    struct point inner; /* half sides */
    struct point outer;
};

/*
 * A witness at the site s (plane.h) vouches for the directions u in which
 * u·s.flat >= bend * s.drop + margin. A position needs a witness for every direction.
 */
struct round_terms {
    double bend;
    double margin;
    double inner; /* discs: a backend's disc holds the inner one and lies in the outer one */
    double outer;
    double span; /* the straight distance from which a witness is of no help */
};

/* The rule, worked out once for the surroundings of the first witness. */
struct terms {
    enum estimate_kind kind; /* ESTIMATE_SPOT where the rule's margins would not hold */
    enum crs crs;
    bool has_results;
    int band;
    struct box range; /* where the margins hold, and so where witnesses may be */
    union {
        struct window_terms window;
        struct round_terms round;
    };
};

struct estimate {
    atomic_uint references;
    uint32_t count;
    struct terms terms;
    struct box bounds;
    struct witness witnesses[]; /* from south to north */
};

struct witnesses {
    const struct witness *items;
    size_t count;
};

struct terms terms_of(const struct estimate_rule *rule, struct point first);
struct witness witness_at(const struct terms *terms, struct point position);

/* Whether the two are close enough for one to say anything about the other. */
bool witness_is_near(const struct terms *terms, const struct witness *a, const struct witness *b);

/* Whether the witnesses prove that the position has their answer. */
bool witnesses_prove(const struct terms *terms, struct witnesses witnesses, struct point position);
