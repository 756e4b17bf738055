/* What the files of this folder share. */
#pragma once

#include "evr/base/random.h"
#include "upstream/http/client.h"

#include <curl/curl.h>
#include <pthread.h>
#include <stdatomic.h>
#include <sys/queue.h>

/* One call's place among those that a site lets run at once. */
struct turn {
    TAILQ_ENTRY(turn) link;
    uv_async_t *wake; /* signalled when a queued turn is granted */
    bool queued;
    atomic_bool granted;
};

struct http_site {
    atomic_uint references;
    struct http_site_settings settings; /* its pointers lead to the copies below */
    char *origin;
    char *ca_file;
    struct header_list headers;
    bool is_loopback;

    pthread_mutex_t lock; /* over the rest */
    TAILQ_HEAD(, turn) queue;
    struct http_site_stats stats;
    double paused_until;
};

/* Grants the turn or queues it. False if the queue is full. */
bool site_take_turn(struct http_site *site, struct turn *turn, struct error *error);
/* Leaves the queue, or hands the turn on; it does nothing to a turn that was never taken. */
void site_end_turn(struct http_site *site, struct turn *turn);
/* Adds `requests`, `retries`, `bytes` and `shed`. */
void site_count(struct http_site *site, struct http_site_stats more);
double site_pause_left_s(struct http_site *site);

/* Seconds on a clock that never goes back. */
static inline double monotonic_s(void)
{
    return (double)uv_hrtime() / 1e9;
}

struct http_client {
    uv_loop_t *loop;
    CURLM *multi; /* NULL once closed */
    uv_timer_t timer;
    uv_async_t wake;
    LIST_HEAD(, http_call) calls;
    struct random jitter;
    unsigned references;
    bool closing;
};

enum call_state {
    CALL_QUEUED,
    CALL_RESTING, /* before another try */
    CALL_RUNNING,
    CALL_DOOMED, /* `error` is reported on the next turn of the loop */
};

struct http_call {
    LIST_ENTRY(http_call) link;
    struct http_client *client;
    struct http_request request; /* only its site, flags and callbacks stay valid */
    enum call_state state;
    struct turn turn;
    uv_timer_t timer;
    double deadline;
    size_t retries;
    size_t redirects;
    char *url;

    CURL *easy;
    bool attached; /* to the multi handle */
    bool is_write; /* and so must reach the server at most once */
    bool was_sent;
    struct curl_slist *header_lines;
    struct http_response response;
    size_t head_bytes;
    bool head_is_whole;
    struct error error; /* set where a callback of libcurl stops the transfer */
    char curl_message[CURL_ERROR_SIZE];
};

/* call.c */
void call_proceed(struct http_call *call);
void call_conclude(struct http_call *call, CURLcode code);
void call_fail(struct http_call *call);
void call_doom(struct http_call *call);
void call_extend_deadline(struct http_call *call);

/* transfer.c: sets up `easy`, whose callbacks fill `response`. */
bool transfer_prepare(struct http_call *call, const struct http_request *request,
                      struct error *error);
