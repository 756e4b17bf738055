/* The adaptive form: how fine an index to ask for, by the recent false miss rate. */
#pragma once

#include "sim/proactive/cost.h"

/* A balanced partition tree of the largest node is this deep. */
#define FEEDBACK_MAX_DEPTH 8

/* Set the first two members, and zero the rest. */
struct feedback {
    double sensitivity; /* the relative change of the rate that moves the depth; 0.2 in the paper */
    size_t period;      /* queries between looks at the rate */

    unsigned depth;
    size_t queries;
    struct query_cost recent;
    bool has_rate;
    double rate; /* in the last period that had cached results */
};

/* After a period whose rate rose by more than the sensitivity, `depth` rises by 1; and vice versa.
 */
void feedback_observe(struct feedback *feedback, struct query_cost cost);
