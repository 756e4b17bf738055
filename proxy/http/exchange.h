/*
 * One request and its reply. A handler gets the whole request, body included, and ends it with
 * exactly one reply, at once or later; the connection is suspended in between. Until that reply the
 * exchange, its source and every slice from it stay valid, even if the client has left. After it,
 * touch none of them. An exchange belongs to its worker's thread.
 *
 * HEAD, CORS, gzip, ETag with 304, counters and the access log are seen to for every handler.
 */
#pragma once

#include "proxy/service/job.h"

enum method {
    METHOD_GET = 1,
    METHOD_HEAD = 2,
    METHOD_POST = 4,
    METHOD_PUT = 8,
    METHOD_PATCH = 16,
    METHOD_DELETE = 32,
    METHOD_OPTIONS = 64,
    METHOD_OTHER = 128,
};

#define MEDIA_JSON "application/json"
#define MEDIA_GEOJSON "application/geo+json"

struct exchange {
    struct worker *worker;
    struct service *service;
    const struct generation *generation;
    const struct server_settings *settings;
    struct source *source; /* from {collection}; a route's handler sets it */
    enum method method;
    const char *method_name;
    struct text path;         /* as sent, not decoded */
    struct text query_string; /* as sent, without the '?' */
    struct text capture;      /* from {id} or {rest} */
    struct text body;
    bool on_admin;

    struct buffer out; /* the reply's body */
    void *state;       /* from exchange_keep */
};

/* The request. */

/* The first header of that name, or the absent slice. It is terminated. */
struct text exchange_header(struct exchange *exchange, const char *name);

/* Appends all the values of a header. It is a header_reader (proxy/service/sharing.h). */
bool exchange_join_header(void *exchange, const char *name, struct buffer *value);

/* Visits the request's headers in order. It allocates nothing. */
typedef void header_visitor(void *context, struct text name, struct text value);
void exchange_each_header(struct exchange *exchange, header_visitor *visit, void *context);

/* Adds all of the request's headers to the list. */
bool exchange_copy_headers(struct exchange *exchange, struct header_list *list,
                           struct error *error);

/* Returns false, with the error set, to stop. The slices are decoded, and valid during the call. */
typedef bool parameter_visitor(void *context, struct text name, struct text value,
                               struct error *error);
bool exchange_parameters(struct exchange *exchange, parameter_visitor *visit, void *context,
                         struct error *error);

/*
 * Reads the parameters named in `names`, which ends in NULL, into `values`: decoded, terminated and
 * the exchange's; the absent slice for one not given. Any other, or a repeat, is ERROR_INVALID.
 */
bool exchange_read_parameters(struct exchange *exchange, const char *const *names,
                              struct text *values, struct error *error);

/* Appends what a link puts before a path: `public_url`, or the scheme and the checked Host. */
void exchange_write_base_url(struct exchange *exchange, struct buffer *out);

/* Appends the client's IP address. */
void exchange_write_peer(struct exchange *exchange, struct buffer *out);

/* Work that takes a while. */

/*
 * Zeroed memory, also put in `state`, that is freed after the reply, following `dispose` unless
 * that is NULL. Once per exchange. Without memory, it replies 503 and returns NULL.
 */
void *exchange_keep(struct exchange *exchange, size_t size, void (*dispose)(void *state));

/*
 * Runs `work` on a pool thread, where it may read the request, fill `out` and add headers, but not
 * reply. If it succeeds, `done` runs on the worker's thread; otherwise the error is the reply.
 */
void exchange_offload(struct exchange *exchange,
                      bool (*work)(struct exchange *exchange, struct error *error),
                      void (*done)(struct exchange *exchange));

/* The reply. */

/* Copies both. A value with a control character makes the reply a 500. */
void exchange_add_header(struct exchange *exchange, const char *name, struct text value);

/* Sends `out`; 503 if that has failed. `content_type` is copied, and may be NULL. */
void exchange_reply(struct exchange *exchange, unsigned status, const char *content_type);

/* A problem document (RFC 9457), in place of `out`. Headers that were added stay. */
void exchange_problem(struct exchange *exchange, unsigned status, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

/* The same, with the status for the error's kind: 400, 404, 422, 500, 502, 503 or 504. */
void exchange_fail(struct exchange *exchange, const struct error *error);
