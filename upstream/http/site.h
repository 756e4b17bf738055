/*
 * One HTTP server, and the rules for talking to it. Counted, and shared by all threads, so that its
 * bounds hold for the whole process. No request for a site leaves the origin of its URL.
 */
#pragma once

#include "upstream/http/headers.h"

#include <stdint.h>

struct http_site_settings {
    const char *url;                   /* http or https; only its origin matters */
    const struct header_list *headers; /* sent with every request, and never shown; or NULL */
    const char *ca_file;               /* trusted in place of the system's authorities; or NULL */
    double timeout_s;                  /* for a whole call: its wait, its tries and their bodies */
    double connect_timeout_s;
    size_t max_reply_bytes; /* after decompression */
    size_t max_concurrency; /* calls under way at once */
    size_t max_queue;       /* calls that wait for their turn; more are ERROR_UNAVAILABLE */
    size_t retries;         /* further tries of a call that allows them */
};

struct http_site_settings http_site_settings_default(void);

struct http_site;

/* Copies the settings. A bad URL or an unreadable `ca_file` is ERROR_INVALID. */
struct http_site *http_site_new(const struct http_site_settings *settings, struct error *error);
struct http_site *http_site_retain(struct http_site *site);
void http_site_release(struct http_site *site); /* takes NULL */

/* "scheme://host:port": fit for logs, since it has no credentials, path or query. */
const char *http_site_origin(const struct http_site *site);

/* As if it had answered with this Retry-After. */
void http_site_pause(struct http_site *site, double seconds);

struct http_site_stats {
    uint64_t requests; /* really sent, so each retry and redirect counts */
    uint64_t retries;
    uint64_t bytes; /* of bodies received, after decompression */
    uint64_t shed;  /* calls refused for a full queue or a Retry-After */
    uint64_t active;
    uint64_t queued;
};

struct http_site_stats http_site_stats(struct http_site *site);
