/* A trace: who asked what, where and when. Read from CSV (client,t,x,y,query) or GPX. */
#pragma once

#include "evr/geo/crs.h"
#include "upstream/store/text_file.h"

struct trace_step {
    struct point position;
    double time_s; /* since the trace's first step */
    size_t client; /* an index into `clients` */
    /* A path and parameters without the position, fit to stand in a URL; or NULL. The trace's. */
    const char *query;
    size_t line; /* in the file */
};

/* Distinct strings, in order of first appearance. */
struct trace_strings {
    char **items;
    size_t count;
    size_t capacity;
};

/* Start from {0}. */
struct trace {
    struct trace_step *items; /* by time; steps at the same time keep the file's order */
    size_t count;
    size_t capacity;
    struct trace_strings clients; /* their names; each GPX track is a client */
    struct trace_strings queries;
    bool is_lonlat; /* the file says so: it is GPX, or its columns are longitude and latitude */
    bool has_times; /* otherwise the steps are a second apart */
};

/* Start from {0}. */
struct trace_options {
    const char *query;    /* for the steps that have none */
    const char *encoding; /* an iconv name */
    struct warnings warnings;
};

/* Fills an empty trace with at least one step, or leaves it empty and names file, line and cause.
 */
bool trace_read(const char *path, const struct trace_options *options, struct trace *trace,
                struct error *error);

/* The same from text that is already UTF-8. `name` is for messages. */
bool trace_parse(struct text text, const char *name, const struct trace_options *options,
                 struct trace *trace, struct error *error);

void trace_free(struct trace *trace);
