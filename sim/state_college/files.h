/* The State College model as files for a server and for `nearside replay`. */
#pragma once

#include "evr/base/error.h"

#include <stdint.h>

struct town_files {
    const char *directory;
    uint64_t seed;
    uint64_t queries; /* of the whole population, from 8 in the morning */
    double spread;
};

/* Writes places.geojson and queries.csv, and makes the directory if it is missing. */
bool town_write_files(const struct town_files *files, struct error *error);
