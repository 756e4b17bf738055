/*
 * Asynchronous HTTP calls: libcurl's multi interface on a libuv loop, with keep-alive. A client and
 * its calls belong to the loop's thread. Call http_global_init before any thread starts.
 */
#pragma once

#include "upstream/http/site.h"

#include <uv.h>

struct http_client;
struct http_call;

bool http_global_init(struct error *error);

/* While it has no calls, a client does not keep its loop running. */
struct http_client *http_client_new(uv_loop_t *loop, struct error *error);
uv_loop_t *http_client_loop(const struct http_client *client);

/*
 * Fails each open call with ERROR_UNAVAILABLE before it returns, and refuses new ones. It may be
 * repeated, but not called from a call's callback.
 */
void http_client_shut(struct http_client *client);

/* The same, once. Run the loop afterwards: that frees the client. Takes NULL. */
void http_client_close(struct http_client *client);

/* Keeps a client's memory past its close, for work that may want to start a call later. */
struct http_client *http_client_retain(struct http_client *client);
void http_client_release(struct http_client *client);

struct http_response {
    int status;
    struct header_list headers; /* without Content-Encoding and Content-Length: body is decoded */
    struct buffer body;
};

void http_response_free(struct http_response *response);

/* Everything is copied. */
struct http_request {
    struct http_site *site;
    const char *method; /* NULL for GET */
    const char *url;    /* on the site's origin */
    /*
     * Or NULL. The site's headers win over these. Host, Content-Length, Accept-Encoding, Expect and
     * the hop-by-hop fields are left out.
     */
    const struct header_list *headers;
    struct text body;
    /* Safe to send again after a broken connection, 429, 502, 503 or 504, with backoff. */
    bool may_retry;
    /* GET only. A redirect to another origin fails the call. */
    bool follow_redirects;
    /*
     * Its Retry-After holds back the site's other calls that set this, and theirs hold it back.
     * Leave it off for a call with one client's credentials, whose quota is that client's own.
     */
    bool shares_pause;
    bool uncounted; /* left out of the site's `requests` */

    /*
     * Called exactly once, from the loop, unless the call is cancelled; the call is then over. With
     * a whole response of any status, `error` is NULL, and the callback may take the response's
     * members and zero them. Otherwise `response` is NULL and the kind is ERROR_UPSTREAM,
     * ERROR_TIMEOUT, ERROR_UNAVAILABLE or ERROR_MEMORY. A message never shows a path or a query.
     */
    void (*done)(void *context, struct http_response *response, const struct error *error);
    /*
     * Optional: streams the body of a 200 response as it comes, in place of collecting it. The
     * first call has an empty chunk and announces the head. Returning false fails the call. A
     * stream has no size limit, takes none of the site's turns, is not retried, is not counted
     * in the site's stats, and fails with ERROR_TIMEOUT only after `idle_timeout_s` of silence.
     */
    bool (*data)(void *context, const struct http_response *head, struct text chunk);
    double idle_timeout_s; /* 0 for the site's timeout */
    void *context;
};

/* NULL if it is refused at once; no callback follows then. None runs before this returns. */
struct http_call *http_call_start(struct http_client *client, const struct http_request *request,
                                  struct error *error);

/*
 * Ends an open call without another callback. `data` must neither start nor cancel a call: libcurl
 * is running then. `done` may do both.
 */
void http_call_cancel(struct http_call *call);
