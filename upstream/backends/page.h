/* What the dialects share in reading a reply. Every failure but for memory is the backend's. */
#pragma once

#include "evr/base/json.h"
#include "upstream/backends/dialect.h"

struct page page_empty(void);
void page_free(struct page *page);

/* Judges the status, checks the whole body, and has the dialect fill an empty page. */
bool page_read(const struct ask *ask, const struct http_response *response, struct page *page,
               struct error *error);

/* Reads a FeatureCollection, or one Feature if an id was asked for: rows, `matched` and `next`. */
bool page_read_geojson(const struct ask *ask, struct text root, struct page *page,
                       struct error *error);

/* Counts a row and takes over its feature, which is NULL after a failure that `error` holds. */
bool page_add(const struct ask *ask, struct page *page, struct feature *feature,
              struct error *error);

/* Gives the feature another JSON id, or none. False without memory. */
bool page_set_id(struct feature **feature, struct text id, struct error *error);

/* The whole number that a JSON value holds, also as a string; or FETCH_UNKNOWN. */
size_t reply_count(struct text value);

/* Whether a member is there and is not null, false, 0 or empty. */
bool reply_is_set(struct text value);

/* The decoded `href` of the first of a document's `links` with this `rel`. False if it has none. */
bool reply_find_link(struct text document, const char *rel, struct buffer *href);

/* The JSON value that is the whole body. For anything else the message says what came instead. */
bool reply_parse(const struct backend_settings *settings, struct text body, struct text *root,
                 struct error *error);

/* Sets the error for a status other than 2xx, with what the body says. Returns false. */
bool reply_refuse_status(const struct backend_settings *settings,
                         const struct http_response *response, struct error *error);

/* Sets the error that a JSON value in a reply reports. Returns false. */
bool reply_refuse(const struct backend_settings *settings, struct text report, struct error *error);
