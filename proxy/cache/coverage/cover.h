/* The probe: which known segments answer which part of an area, and what remains. */
#pragma once

#include "proxy/cache/coverage/grid.h"
#include "proxy/cache/coverage/segment.h"

/*
 * A box that a segment answers for. Where only several filters together imply the query's, the
 * box has a run of pieces, and a feature belongs to the first of them whose filter it passes.
 */
struct piece {
    struct box box;
    struct segment *segment; /* a reference */
    uint32_t place;          /* in its run */
    bool shared;             /* its run is longer than one */
    bool all_pass;           /* the segment's filter is the query's */
    bool held;               /* it came from probe.held */
};

/* Start from {0}. The boxes of different runs, and the gaps, are disjoint. */
struct cover {
    struct piece *items;
    size_t count;
    size_t capacity;
    struct box_list gaps;
    bool met_expired;
};

struct probe {
    const struct space *space; /* NULL leaves stored segments out; otherwise under a lock */
    const struct query *query; /* for its filter and properties */
    struct text partition;
    const struct entry_list *held; /* segments that count first, whatever their age */
    double now;
    double grace_s; /* expired segments may fill what fresh ones leave */
};

/* Replaces the cover with one of the area. False without memory. */
bool cover_find(struct cover *cover, const struct probe *probe, const struct area *area);

void cover_free(struct cover *cover);

/* For cover.c and cover_union.c. */
bool cover_add_piece(struct cover *cover, const struct probe *probe, struct piece piece);
bool cover_by_unions(struct cover *cover, const struct probe *probe);
