/* Plays a walk through a client's semantic cache. */
#pragma once

#include "proxy/cache/policy/policy.h"
#include "sim/placement/workload.h"
#include "sim/report/report.h"

/* The paper gives no sizes. This makes a result about 100 KB. */
#define OBJECT_BYTES (20 * 1024)

struct play_outcome {
    double hits;    /* the percentage of queries that overlapped something cached */
    double objects; /* the percentage of the answers' objects that were not fetched */
    struct audit audit;
};

bool journey_play(const struct journey *journey, double cache_megabytes, enum placement placement,
                  enum replacement replacement, struct play_outcome *outcome, struct error *error);
