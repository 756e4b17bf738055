/*
 * How often the ground is queried and updated. A square grid is hashed into a fixed number of
 * sections, so cells far apart may share one. Frequencies steer admission and never correctness.
 */
#pragma once

#include "proxy/coherence/places.h"

enum activity_kind {
    ACTIVITY_QUERY,
    ACTIVITY_UPDATE,
    ACTIVITY_KINDS,
};

struct activity {
    double rate; /* per second and section */
    double last; /* when it last happened, or -INFINITY */
};

struct section;

struct sections {
    struct section *slots;
    double side;     /* of a cell, in coordinate units */
    double memory_s; /* an event's weight falls to 1/e in this time */
};

/* `size` is in lengths. False without memory. */
bool sections_init(struct sections *sections, enum crs crs, double size, double memory_s);
void sections_free(struct sections *sections);

/* Counts one event in the sections of the box: in an even sample of them, if there are many. */
void sections_count(struct sections *sections, enum activity_kind kind, struct box box, double now);

/* The mean over the same sections. */
struct activity sections_activity(const struct sections *sections, enum activity_kind kind,
                                  struct box box, double now);

/* The hashed part of a predicate: "column|row", with * on an axis where it spans several cells. */
void sections_write_key(struct buffer *out, const struct sections *sections,
                        const struct places *places);
