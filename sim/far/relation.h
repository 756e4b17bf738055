/*
 * Ren and Dunham's relation: a tuple of 40 bytes at each whole x and y from 1, stored column by
 * column, and what it costs to query by their table 3.
 */
#pragma once

#include "sim/client/pages.h"
#include "upstream/store/store.h"

#define RELATION_MAX_SIDE 600
#define TUPLE_BYTES 40
#define PAGE_BYTES 4096
#define TUPLES_PER_PAGE (PAGE_BYTES / TUPLE_BYTES)

/* Runs may share it. One of a smaller side is the corner of this one. */
struct relation {
    size_t side;
    struct feature_list tuples;
    struct store *store;
};

/* Free it in either case. */
bool relation_init(struct relation *relation, size_t side, struct error *error);
void relation_free(struct relation *relation);

enum access_path {
    ACCESS_SCAN,           /* no index */
    ACCESS_INDEX,          /* a dense index on x, on the disk */
    ACCESS_RESIDENT_INDEX, /* the same, but reading the index is free */
    ACCESS_PATHS,
};

/* Numbers from `first`, up to but without `end`. */
struct span {
    size_t first;
    size_t end;
};

/* The columns, counted from 0, that a box meets. */
struct span relation_columns(size_t side, struct box box);
struct span relation_data_pages(size_t side, struct span columns);
/* The leaves of the index, numbered from 0 too. */
struct span relation_index_pages(size_t side, struct span columns);

/* In seconds: sending, carrying and receiving a message. */
double cost_of_message(size_t bytes);
double cost_of_reading(size_t pages);
/* Testing tuples against a window, and copying those that pass. */
double cost_of_selecting(size_t tested, size_t passed);
