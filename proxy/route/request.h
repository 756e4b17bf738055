/* What a route makes of a query string: a position, sizes, and a template key for all the rest. */
#pragma once

#include "proxy/config/tables/route.h"

#define REQUEST_MAX_PARAMETERS 128

/*
 * Sets the query's geometry, with `k` as the route's `limit` or else 0, and appends the key. Two
 * query strings have one key only if they differ in nothing but the position and the order of
 * unrelated names. Operators see keys, so values that look like secrets go to `secrets` instead.
 * False if the request is not one to cache; the buffers then hold nothing of use.
 */
bool request_read(const struct route_settings *settings, enum crs crs, struct text query_string,
                  struct query *query, struct buffer *key, struct buffer *secrets);

/* Appends the API's URL for the query string. Only bytes that no URL may hold are changed. */
void request_write_url(struct buffer *out, const struct route_settings *settings,
                       struct text query_string);
