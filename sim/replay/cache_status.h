/* What a response's headers say about a cache's part in it. */
#pragma once

#include "upstream/http/headers.h"

enum reported_status {
    REPORTED_NOTHING,
    REPORTED_HIT,
    REPORTED_MISS, /* forwarded, for whatever reason */
};

/*
 * By the cache nearest the client in Cache-Status (RFC 9211); failing that, by X-Cache-Status or
 * X-Cache, as nginx and CDNs set them, or by X-Varnish.
 */
enum reported_status cache_status_read(const struct header_list *headers);
