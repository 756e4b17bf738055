/*
 * A counter is declared once, as a row in counters/, and /admin/stats, /metrics and the docs
 * follow:
 *
 *     COUNTER(constant, name, flags, help)
 *
 * `name` is its key in /admin/stats. Its metric is nearside_NAME, with _total unless it is a gauge.
 */
#pragma once

#include "evr/base/buffer.h"

enum counter_flags {
    PER_SERVER = 0,
    PER_SOURCE = 1, /* kept for each collection and route */
    GAUGE = 2,      /* it may fall */
};

enum counter {
#define COUNTER(constant, name, flags, help) constant,
#include "proxy/config/counters/all.def"
#undef COUNTER
    COUNTER_KINDS
};

struct counter_row {
    const char *name;
    unsigned flags;
    const char *help;
};

extern const struct counter_row counter_rows[COUNTER_KINDS];

/* Appends docs/metrics.md. */
void counter_write_manual(struct buffer *out);
