/*
 * An opaque route: the cache in front of an existing API. visit.c takes a client's request and
 * replies, errand.c asks the API, lesson.c judges what comes back, and recheck.c samples hits.
 */
#pragma once

#include "proxy/route/gauges.h"
#include "proxy/service/job.h"

/* What a source that is a route learns as it runs. */
struct route {
    struct gauges *gauges;   /* NULL without `item.distance` */
    _Atomic uint64_t varied; /* as in fields_write_partition */
    _Atomic int64_t next_complaint;
    struct recheck_credit {
        alignas(64) double hits;
    } credits[]; /* one per worker */
};

bool route_open(struct source *source, struct error *error);
void route_close(struct source *source);

/* Names the job's template among the route's gauges. */
uint64_t route_template_hash(const struct job *job);

/* Logs a fault of the settings or of the API that may recur with every reply: once a minute. */
void route_complain(struct source *source, const char *message);
