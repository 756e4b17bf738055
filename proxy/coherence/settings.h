/* How one collection reports its changes. Plain data. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

/* What a subscriber, who shows no credentials, may learn of an update. */
enum report_detail {
    REPORT_DETAIL_AUTO,  /* full where the source is known to be public, otherwise areas */
    REPORT_DETAIL_FULL,  /* ids, features, filters and new values */
    REPORT_DETAIL_AREAS, /* only where something changed */
    REPORT_DETAIL_OFF,
};

struct coherence_settings {
    enum report_detail detail;
    bool second_hand;        /* the data is elsewhere, so an answer can be ahead of the reports */
    bool follow;             /* subscribe to a native backend's reports */
    double follow_timeout_s; /* the silence after which that feed counts as lost */
    double interval_s;       /* between batches */
    double heartbeat_s;      /* the longest silence on a stream */
    double window_s;         /* how long a report is kept for clients that were away */
    size_t max_log_bytes;    /* of the reports kept */

    size_t max_areas;       /* in the PR-tree */
    double section_size;    /* the side of a hashed section, in lengths */
    double max_update_rate; /* per second; ground that changes more often is discarded */
    double min_query_rate;  /* per second; ground that is asked for less often is discarded */

    const char *forecast;       /* numeric properties to forecast, comma-separated; or NULL */
    double forecast_step_s;     /* the time step of their models */
    double forecast_confidence; /* the probability that a value lies within the bound */
    size_t forecast_misses;     /* N0: values outside the bound that a model survives */
    size_t max_forecasts;       /* series, each one property of one feature */
};

static inline struct coherence_settings coherence_settings_default(void)
{
    return (struct coherence_settings){
        .follow = true,
        .follow_timeout_s = 15,
        .interval_s = 0.1,
        .heartbeat_s = 5,
        .window_s = 300,
        .max_log_bytes = 8 << 20,
        .max_areas = 100000,
        .section_size = 1000,
        .max_update_rate = 1,
        .forecast_step_s = 60,
        .forecast_confidence = 0.95,
        .forecast_misses = 3,
        .max_forecasts = 10000,
    };
}
