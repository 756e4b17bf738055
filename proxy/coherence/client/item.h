/* One item of an HPCD, and what a report does to it. For hpcd.c. */
#pragma once

#include "proxy/coherence/client/hpcd.h"

#define ITEM_MAX_QUEUED 8

struct hpcd_item {
    uint64_t id;
    struct query query;
    struct feature_list features;
    struct area ground;    /* the server reports every update to it */
    struct region *region; /* NULL once a report may have moved its edges */
    bool is_segment;
    struct box segment;
    struct box queue[ITEM_MAX_QUEUED]; /* parts of the segment that may be out of date */
    size_t queued;
    double expires;
    uint64_t sequence;    /* it shows every report up to this one */
    uint64_t mixed_until; /* refilled parts may already show the reports up to this one */
    uint64_t updates;     /* reports that have changed it */
};

enum item_effect {
    ITEM_UNCHANGED,
    ITEM_PATCHED,
    ITEM_QUEUED,
    ITEM_LOST, /* the caller must drop it */
};

enum item_effect hpcd_item_apply(struct hpcd_item *item, const struct update *update,
                                 uint64_t sequence);

/* Replaces what the segment holds in the box. False if the item must be dropped. */
bool hpcd_item_refill(struct hpcd_item *item, struct box box, const struct feature_list *features);

void hpcd_item_free(struct hpcd_item *item);
