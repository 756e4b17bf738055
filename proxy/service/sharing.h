/*
 * HTTP's rules for a shared cache (RFC 9111, RFC 5861): whose requests may share a reply, and for
 * how long. Pure functions, for collections and routes alike.
 *
 * The backend gets only those of a client's headers that are part of the partition, unless the
 * request bypasses the cache. So replies within a partition cannot vary by a request header.
 */
#pragma once

#include "proxy/config/tables/server.h"
#include "upstream/fetch.h"
#include "upstream/http/headers.h"

/* Appends all values of a request's header, joined as HTTP joins them. False if it has none. */
typedef bool header_reader(void *context, const char *name, struct buffer *value);

/*
 * Judges a request: appends its partition, adds the headers that the backend is to get, and sets
 * `*bypass` if it has credentials that the settings neither partition by nor declare needless.
 */
bool sharing_judge_request(const struct sharing_settings *settings, header_reader *read,
                           void *context, struct buffer *partition, struct header_list *forwarded,
                           bool *bypass, struct error *error);

/* Appends ", NAME" for each request header that can change the answer. */
void sharing_write_vary(struct buffer *out, const struct sharing_settings *settings);

/*
 * Judges a reply by its headers; those of several pages may be given together, and the strictest
 * counts. `sent` holds the client's headers that went with the request, or is NULL: a reply that
 * varies by one of them that is not in the partition is private. `now` is since 1970, and `delay_s`
 * is how long the call took.
 */
struct freshness sharing_judge_reply(const struct sharing_settings *settings,
                                     const struct header_list *headers,
                                     const struct header_list *sent, double now, double delay_s);

/* Takes the next item off a header's comma-separated list. Quoted commas do not separate. */
bool sharing_next_item(struct text *rest, struct text *item);

/* An HTTP-date, in any of its three forms, as seconds since 1970. */
bool sharing_parse_date(struct text date, double *seconds);

/* Whether an If-None-Match list has the entity tag, by weak comparison. */
bool sharing_tag_matches(struct text list, struct text tag);
