/* The paper's simulation: clients that query hot and cold records while the server updates them. */
#pragma once

#include "evr/base/error.h"
#include "sim/report/report.h"

#define RECORDS_INTERVAL_S 600

enum report_scheme {
    SCHEME_EVERY_UPDATE,     /* PIR: a report for every update, which invalidates */
    SCHEME_HP_IR,            /* the PR-tree admits everything */
    SCHEME_WITHOUT_COLD,     /* it discards ground with less than one query per interval */
    SCHEME_WITHOUT_VOLATILE, /* and ground with more than one update per interval */
    SCHEME_COUNT,
};

struct records_run {
    enum report_scheme scheme;
    double updates_per_interval;
    uint64_t seed;
    size_t clients;
    size_t warm_intervals; /* before counting begins */
    size_t intervals;

    /* Results, per interval. */
    double reports;
    double requests;
    struct audit audit;
};

bool records_run(struct records_run *run, struct error *error);
