/*
 * What a job on a route asks of the API, and what came back. It is the job's `context`, is freed
 * with the job, and outlives the exchange where an answer is refreshed or rechecked.
 */
#pragma once

#include "proxy/http/exchange.h"

struct errand {
    struct job *job;
    struct exchange *exchange; /* until the reply */
    uint64_t varied;           /* the fields in the job's partition, as in fields_write_partition */

    /* The request, once errand_copy_request has run. */
    struct buffer url;
    struct header_list headers;

    bool sent;
    struct http_response response; /* its status is 0 unless the job's own fetch got a reply */
    struct buffer shown_headers;   /* of an answer from the cache, as from stencil_fill */
    uint64_t expected;             /* a recheck's: the identity of the answer that was given */

    /* The fetch under way. */
    struct fetch *fetch;
    struct fetch_reply reply;
    struct error verdict; /* why the reply does not fit the route, if it does not */
    struct offload offload;

    char storage[512];
};

/* Makes the errand the job's `context`, `send` and `dispose`. NULL without memory. */
struct errand *errand_attach(struct job *job, struct exchange *exchange);

/* Copies what the API is to get out of the exchange, unless that has been done. */
bool errand_copy_request(struct errand *errand, struct error *error);

/* The statuses for which `stale_if_error` may answer. */
static inline bool status_is_outage(int status)
{
    return status == 500 || (status >= 502 && status <= 504);
}
