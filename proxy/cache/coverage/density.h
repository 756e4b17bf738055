/* How thickly features lay in recent replies. It outlives the segments, and guides the planner. */
#pragma once

#include "evr/geo/crs.h"

#include <stdint.h>

struct density_sample {
    uint64_t scope; /* scope_hash */
    struct box box;
    double features;
};

/* A ring. Start from {0}. */
struct density {
    struct density_sample *items;
    size_t count;
    size_t capacity;
    size_t oldest;
};

/* Remembers a sample, if there is memory; the ring takes a small share of `budget` bytes. */
void density_record(struct density *density, struct density_sample sample, size_t budget);

/*
 * The side, in units of y, of a square round the box that should hold one feature of the scope;
 * 0 if nothing is known.
 */
double density_spacing(const struct density *density, enum crs crs, uint64_t scope, struct box box);

size_t density_bytes(const struct density *density);
void density_free(struct density *density);
