/* A batch of reports, as a subscriber reads it. */
#pragma once

#include "proxy/coherence/forecast.h"

struct batch_report {
    uint64_t sequence;
    bool is_forecast;
    struct update update;     /* an HP-IR */
    struct forecast forecast; /* a TS-IR */
};

struct batch {
    struct batch_report *items; /* in order */
    size_t count;
    size_t capacity;
    uint64_t after; /* it holds the subscriber's reports after this number, up to `sequence` */
    uint64_t sequence;
    bool reset;
    bool more;
    bool suspended; /* the server may itself be missing updates; a reset will end that */
};

/* From any bytes. Free the batch whether it succeeds or not. */
bool batch_parse(struct text json, enum crs crs, struct batch *batch, struct error *error);
void batch_free(struct batch *batch);

/* Whether a subscriber that has heard up to `heard` misses nothing by taking it. */
static inline bool batch_continues(const struct batch *batch, uint64_t heard)
{
    return !batch->reset && batch->after <= heard;
}
