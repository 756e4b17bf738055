/* A series of GETs to a backend, each read off the loop if its body is large. Embed it first. */
#pragma once

#include "upstream/backends/internal.h"

struct errand {
    /* Reads `response`, on the loop's thread or another. */
    void (*read)(struct errand *errand);
    /* Then, on the loop's. If the call itself has failed, `read` has not run. */
    void (*next)(struct errand *errand, const struct error *failure);
    bool uncounted;

    struct backend *backend;
    struct http_client *client;
    struct header_list headers;
    bool is_personal; /* it carries a client's headers */
    struct http_response response;
    uv_work_t work;
};

/* Holds the backend and the client. End the errand also if this fails. */
bool errand_begin(struct errand *errand, struct backend *backend, struct http_client *client,
                  const struct header_list *forwarded, struct error *error);

/* `url` is NULL where memory has run out. `next` may run before this returns. */
void errand_get(struct errand *errand, const char *url);

void errand_end(struct errand *errand);
