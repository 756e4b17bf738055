/* Sends a trace's queries to a server over HTTP, and checks the answers against a second one. */
#pragma once

#include "sim/replay/compare.h"
#include "sim/trace/trace.h"
#include "upstream/http/site.h"

struct replay_settings {
    const char *proxy_url;          /* a query's path is appended */
    const char *verify_url;         /* or NULL */
    struct http_site_settings http; /* for both, but for the URL and the concurrency */
    const char *x_parameter;
    const char *y_parameter;
    bool send_client;
    size_t concurrency;
    double speed;     /* seconds of the trace per second; 0 for no waiting */
    double max_gap_s; /* a longer pause in the trace is cut to this */
    struct comparison comparison;

    /* Either may be NULL. A fault is a wrong answer or an error; its message is not escaped. */
    void (*on_progress)(void *context, size_t done);
    void (*on_fault)(void *context, const struct trace_step *step, const char *message);
    void *context;
};

/* Sorted, in milliseconds. */
struct latencies {
    double *items;
    size_t count;
    size_t capacity;
};

/* Each query is a hit, a miss or the proxy's error. A failed verification is an error too. */
struct replay_result {
    size_t queries;
    size_t hits;
    size_t misses;
    size_t unreported; /* misses whose headers said nothing of a cache */
    size_t verified;   /* compared, wrong or not */
    size_t wrong;
    size_t errors;
    uint64_t bytes; /* of the proxy's answers */
    double elapsed_s;
    const char *cut_short; /* why it stopped before the trace's end, or NULL */
    struct latencies all;  /* of hits and misses */
    struct latencies of_hits;
    struct latencies of_misses;
    struct latencies of_verifier;
};

/*
 * Every step must have a query. False if it could not run, with ERROR_INVALID for a bad setting.
 * SIGINT ends it early, with a result. Free the result in any case.
 */
bool replay_run(const struct trace *trace, const struct replay_settings *settings,
                struct replay_result *result, struct error *error);
void replay_result_free(struct replay_result *result);

/* The least latency that this percentage of them do not exceed. There must be some. */
double latencies_percentile(const struct latencies *latencies, size_t percent);

/* The result for people, or as one line of JSON. */
void replay_write_summary(struct buffer *out, const struct replay_result *result, bool verified);
void replay_write_json(struct buffer *out, const struct replay_result *result);
