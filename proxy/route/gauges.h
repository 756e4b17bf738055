/*
 * A route's gauges, one per template, since a parameter may choose the unit. Any thread may call.
 * They are bounded: a forgotten gauge is learned again, at the cost of some misses.
 */
#pragma once

#include "proxy/route/gauge.h"

/* How long a gauge that fits nothing stays so, in case the API has changed. */
#define GAUGES_RETRY_S 3600

struct gauges;

/* NULL without memory. */
struct gauges *gauges_new(enum crs crs, double tolerance);
void gauges_free(struct gauges *gauges); /* takes NULL */

/* A copy of the template's gauge, or a new one. */
struct gauge gauges_get(struct gauges *gauges, uint64_t template_hash);

/* gauge_learn on the template's gauge. Returns a copy of the result. */
struct gauge gauges_learn(struct gauges *gauges, uint64_t template_hash, struct point position,
                          const struct reading *readings, size_t count, double now);
