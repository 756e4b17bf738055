/* One client's journey through a world, with the parameters of Hu et al.'s table 6.1. */
#pragma once

#include "sim/mobility/mover.h"
#include "sim/proactive/world.h"
#include "sim/report/report.h"

#include "proxy/cache/policy/policy.h"

/* A run is also measured in this many equal stretches. */
#define RUN_STRETCHES 20

enum scheme {
    SCHEME_PAG,
    SCHEME_SEM,
    SCHEME_APRO,
    SCHEME_FPRO,
    SCHEME_CPRO,
};

const char *scheme_name(enum scheme scheme);

struct run_settings {
    enum scheme scheme;
    enum replacement replacement;
    enum mobility mobility;
    double cache_percent; /* of the data's size */
    /* Only nearest queries, whose mean k falls from 10 to 1 and rises again. */
    bool changing_k;
};

/* Runs with the same seed, mobility and `changing_k` get the same queries. */
struct run_size {
    size_t queries; /* a multiple of RUN_STRETCHES */
    double lengths; /* multiplies the paper's speed, window side and join distance */
};

struct run_measure {
    struct query_cost cost;    /* summed */
    struct samples response_s; /* over the queries that have results */
    double index_share;        /* of the cache's capacity, at the end */
    unsigned depth;            /* of the adaptive form, at the end */
};

struct run_result {
    struct run_measure whole;
    struct run_measure stretches[RUN_STRETCHES];
    struct audit audit;
};

/* Fills a zeroed result. */
bool proactive_run(const struct proactive_world *world, struct run_settings settings,
                   struct run_size size, struct run_result *result, struct error *error);
