/*
 * One interface to everything that yields features. A backend is counted and shared by all threads;
 * each asynchronous function runs on the loop of the client that it is given.
 */
#pragma once

#include "upstream/backends/settings.h"
#include "upstream/fetch.h"
#include "upstream/http/client.h"
#include "upstream/store/store.h"

struct backend;

/* Copies the settings, and loads the data of a `file` backend. It touches no network. */
struct backend *backend_open(const struct backend_settings *settings, struct error *error);

/* A `file` backend over a store, which it takes over also when it fails. `url` is not read. */
struct backend *backend_open_store(const struct backend_settings *settings, struct store *store,
                                   struct error *error);

/* Gives up the caller's reference. Work under way holds its own. Takes NULL. */
void backend_close(struct backend *backend);

const struct backend_settings *backend_settings_of(const struct backend *backend);

/* The store of a `file` backend, else NULL. */
struct store *backend_store(const struct backend *backend);

/* The site of any other backend, for calls of the caller's own; else NULL. */
struct http_site *backend_site(const struct backend *backend);

/* `error` is NULL on success. */
typedef void backend_discovered(void *context, const struct error *error);

/*
 * Asks the server for its cap, extent and filter support. A backend gives right answers without
 * this where it can, and after a failure tries again by itself along with later fetches. `done` may
 * be NULL, and may be called before this returns.
 */
void backend_discover(struct backend *backend, struct http_client *client, backend_discovered *done,
                      void *context);

/* Cheap, and they change as the backend is discovered: ask again for each lookup. */
struct backend_traits backend_traits_of(struct backend *backend);
bool backend_takes_filter(struct backend *backend, const struct filter *filter);

/* The bounds of the data as the server states them, to show and not to rely on; or BOX_EMPTY. */
struct box backend_extent(struct backend *backend);

/*
 * How many features the server counted when it was last asked for the whole world, without a filter
 * or a client's headers; FETCH_UNKNOWN if it gave no count. False if it has never been asked.
 */
bool backend_last_count(struct backend *backend, size_t *count);

/* For `file`, `requests` counts fetches. Discovery is not counted. */
struct http_site_stats backend_stats(struct backend *backend);

/* Valid during the callback, which may take the reply and leave fetch_reply_empty() behind. */
struct backend_result {
    const struct error *error; /* NULL on success */
    struct fetch_reply reply;  /* `freshness` is left to the caller */
    /* The last response's, never NULL. Of several pages: every page's, the first page's first. */
    const struct header_list *headers;
    int status; /* of the last response, also on failure; 0 if there was none */
};

typedef void backend_done(void *context, struct backend_result *result);

/*
 * Starts a FETCH_BOX or FETCH_QUERY. The request and `forwarded`, which are the client's headers to
 * send on or NULL, are copied. `done` is called exactly once, on the client's loop, perhaps before
 * this returns. There is no cancelling: http_client_close fails what is open, and the loop runs on
 * until the rest is done.
 */
void backend_fetch(struct backend *backend, struct http_client *client,
                   const struct fetch_request *request, const struct header_list *forwarded,
                   backend_done *done, void *context);

/*
 * The same for one feature, by its id as it stands in a URL's path, decoded. The reply holds that
 * feature, or the error is ERROR_NOT_FOUND.
 */
void backend_fetch_item(struct backend *backend, struct http_client *client, struct text id,
                        const struct header_list *forwarded, backend_done *done, void *context);
