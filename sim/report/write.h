/* Reports, for terminals, programs and browsers. */
#pragma once

#include "evr/base/error.h"
#include "sim/report/report.h"

/* The claims as a table, with the audit. */
void report_write_text(struct buffer *out, const struct report *report);

/* {"experiments": [...]}, with each report's audit, claims, notes and the points of its charts. */
void report_write_json(struct buffer *out, const struct report *reports, size_t count);

/* One page with every claim and plot, which needs no other file. */
void report_write_html(struct buffer *out, const struct report *reports, size_t count);

/* Writes NAME-claims.csv, and a CSV and an SVG file for each chart, into the directory. */
bool report_save(const struct report *report, const char *directory, struct error *error);

/* A claim's two sides in words: "5 to 10 points", and "7.31 ± 0.20 points". */
void claim_write_paper(struct buffer *out, const struct claim *claim);
void claim_write_ours(struct buffer *out, const struct claim *claim);
