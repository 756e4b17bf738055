/*
 * The origin's R*-tree as clients see it, after Hu et al., "Proactive Caching for Spatial Queries
 * in Mobile Environments".
 *
 * Nodes and objects are numbered by their place: the root is 0, and what stands in slot s of node n
 * is n * fanout + s + 1. Each node's entries are the leaves of a binary partition tree, in which
 * the code 1 is the whole node and the halves of code c are 2c and 2c + 1. Numbers and codes hold
 * for one version of the data.
 */
#pragma once

#include "evr/geo/box.h"

#include <stdint.h>

#define INDEX_ROOT 0
#define INDEX_WHOLE 1
/* JSON readers keep whole numbers exact up to here. */
#define INDEX_MAX_NUMBER ((UINT64_C(1) << 53) - 1)

/* A node, a part of a node, or an object (whose code is INDEX_WHOLE). */
struct index_reference {
    uint64_t number;
    uint32_t code;
};

enum index_kind {
    INDEX_PART, /* several entries of one node under one box: the paper's super entry */
    INDEX_NODE,
    INDEX_POINT, /* an object whose box is its position */
    INDEX_SHAPE, /* any other object */
};

struct index_entry {
    struct box box;
    uint64_t number; /* of the node or object; for a part, of the node that it is a part of */
    uint32_t code;   /* its place in the partition tree of the node that lists it */
    enum index_kind kind;
};

struct index_entry_list {
    struct index_entry *items;
    size_t count;
    size_t capacity;
};

/* The root, for one who does not know its box. */
static inline struct index_entry index_root(struct box world)
{
    return (struct index_entry){world, INDEX_ROOT, INDEX_WHOLE, INDEX_NODE};
}

static inline bool index_is_object(const struct index_entry *entry)
{
    return entry->kind == INDEX_POINT || entry->kind == INDEX_SHAPE;
}

static inline struct index_reference index_reference_to(const struct index_entry *entry)
{
    return (struct index_reference){entry->number,
                                    entry->kind == INDEX_PART ? entry->code : INDEX_WHOLE};
}

/* Whether `inner` is `outer` or lies below it in a partition tree. */
static inline bool index_code_covers(uint32_t outer, uint32_t inner)
{
    while (inner > outer) {
        inner /= 2;
    }
    return inner == outer;
}

/* For a table. No two numbers share a hash, so a match needs no second look. */
uint64_t index_hash(uint64_t number);

/* Orders two uint64_t, for qsort and bsearch. */
int index_compare_numbers(const void *a, const void *b);
