/* What the readers behind trace.h share. */
#pragma once

#include "evr/base/table.h"
#include "sim/trace/trace.h"

struct trace_reader {
    struct text text;
    const char *name;
    const struct trace_options *options;
    struct trace *trace;
    struct error *error;
    struct table clients; /* indexes of the trace's strings */
    struct table queries;
    struct buffer query; /* scratch */
};

/* Their messages start with the line. */
bool trace_read_csv(struct trace_reader *reader);
bool trace_read_gpx(struct trace_reader *reader);

/*
 * Appends a step whose position, line and time (NAN if it has none) are set. An empty query is
 * none. Its message starts with the line.
 */
bool trace_reader_add(struct trace_reader *reader, struct trace_step step, struct text client,
                      struct text query);

/* Gives every step a time, counted from the first, and sorts by it. */
bool trace_reader_order(struct trace_reader *reader);
