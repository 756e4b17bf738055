/*
 * One remainder query's way through the origin's tree: an index source that descends the partition
 * trees and remembers what it opened. Private to this folder.
 */
#pragma once

#include "evr/base/table.h"
#include "upstream/proactive/partition.h"
#include "upstream/proactive/search.h"

/* Lends a node's partition tree for as long as the walk lasts; NULL without memory. */
typedef const struct partition *walk_partitioner(void *context, uint64_t number,
                                                 const struct rtree_node *node);

struct walk_visit;

/* Set the first four members and zero the rest. Free it with walk_free. */
struct walk {
    const struct rtree *tree;
    walk_partitioner *partition;
    void *context;
    /* Only a join comes to an entry twice. Any other search that does finds nothing below it, so
     * a queue that overlaps itself cannot multiply the work. */
    bool reopens;

    struct table by_number;
    struct {
        struct walk_visit **items;
        size_t count;
        size_t capacity;
    } visits;
};

unsigned walk_fanout(const struct walk *walk);

/* Whether every node and object has a number up to INDEX_MAX_NUMBER. */
bool walk_can_number(const struct walk *walk);

/* The entry that a client's reference names; ERROR_INVALID if there is none. */
bool walk_resolve(struct walk *walk, struct index_reference reference, struct index_entry *entry,
                  struct error *error);

struct index_source walk_source(struct walk *walk);

/* Appends the d+ form of every node that was opened. False without memory. */
bool walk_write_forms(struct walk *walk, unsigned depth, struct remainder_reply *reply);

void walk_free(struct walk *walk);
