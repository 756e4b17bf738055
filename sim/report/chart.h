/* A table of results, which is written as one CSV file and one SVG plot. */
#pragma once

#include "evr/base/buffer.h"
#include "sim/report/samples.h"

/* The strings are borrowed for the chart's life: use literals. */
struct chart_spec {
    const char *name; /* the files are EXPERIMENT-NAME.csv and .svg */
    const char *title;
    const char *x_label; /* with its unit: "Cache size (MB)" */
    const char *y_label;
    bool log_x;
    bool log_y;
    bool fit_y; /* lines: the y axis need not include 0 */
};

struct chart_point {
    size_t series;
    double x; /* for bars, the category's number */
    struct samples y;
};

struct chart_names {
    char **items;
    size_t count;
    size_t capacity;
};

/* Start from {.spec = ...}, or get one from report_chart. */
struct chart {
    struct chart_spec spec;
    struct chart_names series;     /* in the order of first use; up to 8 have their own look */
    struct chart_names categories; /* none in a line chart */
    struct {
        struct chart_point *items;
        size_t count;
        size_t capacity;
    } points;
    bool failed; /* memory ran out */
};

/*
 * Adds one seed's sample. Samples for the same series and x make one point: their mean, with
 * whiskers to the least and the most. A chart takes either lines or bars. The names are copied. A
 * NULL chart does nothing.
 */
void chart_add(struct chart *chart, const char *series, double x, double y);
void chart_add_bar(struct chart *chart, const char *series, const char *category, double y);

/* The samples so far, for a claim; empty if there are none. */
struct samples chart_samples(const struct chart *chart, const char *series, double x);
struct samples chart_bar_samples(const struct chart *chart, const char *series,
                                 const char *category);

void chart_write_csv(struct buffer *out, const struct chart *chart);
void chart_write_svg(struct buffer *out, const struct chart *chart);

void chart_free(struct chart *chart);
