/* Nearside as a server of OGC API - Features, part 1: what the files of this folder share. */
#pragma once

#include "proxy/http/exchange.h"

#define OGC_MEDIA_OPENAPI "application/vnd.oai.openapi+json;version=3.0"
/* The most features on one page, and the number where the request names none. */
#define OGC_PAGE_SIZE 10000

static inline size_t ogc_page_size(const struct source *source)
{
    size_t max_answer = source->config->space.max_answer;
    return max_answer < OGC_PAGE_SIZE ? max_answer : OGC_PAGE_SIZE;
}

void ogc_serve_landing(struct exchange *exchange);
void ogc_serve_conformance(struct exchange *exchange);
void ogc_serve_collections(struct exchange *exchange);
void ogc_serve_collection(struct exchange *exchange);
void ogc_serve_api(struct exchange *exchange);
void ogc_serve_items(struct exchange *exchange);
void ogc_serve_item(struct exchange *exchange);

/* Checks the value of `f`, which clients add out of habit. */
bool ogc_check_format(struct text format, struct error *error);

/* For a resource that takes no parameter but `f`. On any other it replies and returns false. */
bool ogc_accept_plain_request(struct exchange *exchange);

/* Fills an empty list with the client's headers for the backend; or replies, and returns false. */
bool ogc_forwarded_headers(struct exchange *exchange, struct header_list *forwarded);

/* Sends `out` as GeoJSON that came past the cache. */
void ogc_reply_uncached(struct exchange *exchange);

/* Starts a URL in `url`: this server's root, and the collection's path unless `source` is NULL. */
void ogc_begin_url(struct buffer *url, struct exchange *exchange, const struct source *source);

/* Appends a link to the array that `out` is in the middle of, and frees `url`. */
void ogc_write_link(struct buffer *out, const char *rel, const char *type, struct buffer *url);

/* The same for a path below the root or the collection. */
void ogc_write_path_link(struct exchange *exchange, const struct source *source, const char *path,
                         const char *rel, const char *type);
