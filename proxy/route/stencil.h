/*
 * A reply as a route stores it: the API's headers and body, with holes where another caller must
 * get something else. It is the payload of a fetch_reply. Nothing here does I/O.
 */
#pragma once

#include "proxy/route/body.h"
#include "upstream/fetch.h"
#include "upstream/http/headers.h"

/*
 * Fills the reply's payload, identity, `matched` and `reach`. `headers` are the end-to-end ones.
 * A reply that does not fit the settings is ERROR_INVALID. The readings point into the payload, and
 * their `items` are the caller's to free either way.
 */
bool stencil_cut(const struct route_settings *settings, const struct query *query,
                 const struct header_list *headers, struct text body, struct fetch_reply *reply,
                 struct readings *readings, struct error *error);

/* Equal for equal answers. */
uint64_t stencil_identity(struct text payload);

/* Whether the body differs between callers, so that the API's own validators do not fit it. */
bool stencil_has_body_holes(struct text payload);

/* Whether stencil_fill needs a gauge at this position. */
bool stencil_needs_gauge(struct text payload, struct point position);

/*
 * Appends the reply for a caller at this position: the headers as terminated names and values in
 * turn, and the body. False if a distance is in doubt; the buffers then hold nothing of use.
 */
bool stencil_fill(struct text payload, struct point position, const struct gauge *gauge,
                  struct buffer *headers, struct buffer *body);
