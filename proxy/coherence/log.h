/* The recent reports, numbered without gaps and bounded in age and bytes. One thread at a time. */
#pragma once

#include "proxy/coherence/places.h"

enum audience {
    AUDIENCE_CLIENTS,     /* updates to ground in the PR-tree */
    AUDIENCE_FORECASTING, /* the same, with models in place of the updates that they absorb */
    AUDIENCE_PROXIES,     /* every update */
    AUDIENCE_COUNT,
};

#define AUDIENCE_BIT(audience) (1U << (audience))

struct log_entry {
    struct places places;
    double time;
    unsigned audiences; /* of AUDIENCE_BIT */
    size_t length;
    char members[]; /* the report's JSON, without its braces and its number */
};

struct report_log {
    struct log_entry **ring; /* entry n is at n modulo the capacity, a power of two */
    size_t capacity;
    uint64_t first; /* the entries are numbered from first + 1 to last */
    uint64_t last;
    /* Whoever has not heard up to this number has missed something. */
    uint64_t lost[AUDIENCE_COUNT];
    size_t bytes;
    size_t max_bytes;
};

struct report_log report_log_of(uint64_t first, size_t max_bytes);
void report_log_free(struct report_log *log);

/* Adds report `last` + 1, and drops the oldest to make room. False without memory. */
bool report_log_append(struct report_log *log, struct text members, const struct places *places,
                       unsigned audiences, double now);

/* Empties the log and skips a number, so that every reader finds that it has missed something. */
void report_log_reset(struct report_log *log);

void report_log_expire(struct report_log *log, double before);

static inline const struct log_entry *report_log_at(const struct report_log *log, uint64_t sequence)
{
    return log->ring[sequence & (log->capacity - 1)];
}

/* Whether a report after `sequence` touches the area, or may have. */
bool report_log_touches(const struct report_log *log, uint64_t sequence, const struct area *area);

/* One reader's place in the log. */
struct subscription {
    enum audience audience;
    struct area area; /* it gets only the reports that touch this */
    uint64_t told;    /* the `sequence` of its last batch; 0 asks for all that is kept */
    uint64_t read;    /* at least `told`; nothing in between was for it */
};

struct batch_summary {
    size_t reports;
    bool reset; /* it has missed something, and must drop what it holds */
    bool more;  /* the batch was cut short */
};

/*
 * Appends the members of the subscription's next batch, without braces, and moves it on. Unless
 * `even_if_empty`, it writes nothing when there is no news.
 */
struct batch_summary report_log_read(const struct report_log *log,
                                     struct subscription *subscription, bool even_if_empty,
                                     struct buffer *out);
