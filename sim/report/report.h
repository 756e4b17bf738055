/*
 * What one experiment found: its charts, its claims and its audit. Start from {0}. When memory
 * runs out, later calls do nothing and report_failed says so. One thread at a time.
 */
#pragma once

#include "sim/report/chart.h"

#include <stdint.h>

/* How far from a paper's figure ours may lie and still agree, as a share of the paper's. */
#define CLAIM_TOLERANCE 0.15

enum claim_kind {
    CLAIM_OURS,   /* the paper gives nothing to compare with */
    CLAIM_FIGURE, /* the paper reports `paper`; we agree within CLAIM_TOLERANCE */
    CLAIM_RANGE,  /* the paper reports `paper` to `paper_high`; we agree if our mean is inside */
    CLAIM_ABOVE,  /* the paper implies more than `paper`; we agree if every seed does */
    CLAIM_BELOW,  /* the same for less */
};

struct claim {
    const char *text; /* what was measured, in up to about 70 characters; copied */
    const char *unit; /* a literal such as "%", "ms", "points" or "times"; or NULL */
    enum claim_kind kind;
    double paper;
    double paper_high;
    struct samples ours; /* one sample per seed */
};

/* "agrees", "differs", "mixed" (only some seeds agree), or "" for CLAIM_OURS. */
const char *claim_verdict(const struct claim *claim);

/* Answers that were compared with the origin's. */
struct audit {
    uint64_t checked;
    uint64_t wrong; /* any of these fails the command */
    uint64_t stale; /* out of date, but only as far as a broadcast interval allows */
};

static inline void audit_add(struct audit *total, struct audit part)
{
    total->checked += part.checked;
    total->wrong += part.wrong;
    total->stale += part.stale;
}

struct report {
    const char *name; /* these three are set by experiment_run */
    const char *title;
    const char *paper;
    struct audit audit;
    struct {
        struct chart **items;
        size_t count;
        size_t capacity;
    } charts;
    struct {
        struct claim *items;
        size_t count;
        size_t capacity;
    } claims;
    struct chart_names notes;
    bool failed;
};

/* The report's chart of that name, made on first use. NULL without memory, which charts accept. */
struct chart *report_chart(struct report *report, struct chart_spec spec);

void report_claim(struct report *report, struct claim claim);

/*
 * Adds one seed's sample to the claim with this text, which is made on first use: an alternative
 * to filling `ours`.
 */
void report_sample(struct report *report, struct claim claim, double sample);

/* A sentence on the set-up or an assumption, shown with the results. */
void report_note(struct report *report, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

bool report_failed(const struct report *report);
void report_free(struct report *report);
