/* Clients that watch nearby sensors, each of which sends a reading every minute. */
#pragma once

#include "evr/base/error.h"
#include "sim/report/report.h"

enum sensor_scheme {
    SENSORS_INVALIDATED, /* a report for each reading; the client asks again */
    SENSORS_PATCHED,     /* HP-IR: the report carries the reading */
    SENSORS_FORECAST,    /* TS-Cache */
};

struct sensors_run {
    enum sensor_scheme scheme;
    bool relays;
    size_t misses; /* N0 */
    double
        offline; /* forecast: the share of the time that a client is out of the station's reach */
    uint64_t seed;
    size_t sensors;
    size_t clients;
    size_t minutes;

    /* Results. */
    double reports;  /* per minute */
    double requests; /* per minute */
    double within;   /* the share of forecasts that had the reading within their bound */
    double error;    /* their mean absolute error */
    double outdated; /* the share of forecasts that came from a model already replaced */
    struct audit audit;
};

bool sensors_run(struct sensors_run *run, struct error *error);
