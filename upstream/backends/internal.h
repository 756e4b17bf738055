/* What the files of this folder share. */
#pragma once

#include "upstream/backends/backend.h"
#include "upstream/backends/cap_gauge.h"
#include "upstream/backends/dialect.h"

/* The most rows that one fetch gathers, however many pages that takes. */
#define BACKEND_MAX_ROWS 200000

/* What a server's count of matches has been seen to count. */
enum counting {
    COUNTING_UNTRIED,
    COUNTING_ALL, /* at least past the limit that it is asked for */
    COUNTING_SENT,
};

struct backend {
    atomic_uint references;
    struct backend_settings settings; /* with strings of its own */
    struct header_list headers;

    /* A file. */
    struct store *store;
    atomic_uint_fast64_t fetches;
    atomic_uint_fast64_t region_draws;

    /* Any other. */
    const struct dialect *dialect;
    struct http_site *site;
    struct cap_gauge gauge;
    atomic_size_t whole_limit; /* kept apart from the gauge, so that a hit takes no lock */
    _Atomic(const struct profile *) profile; /* `blank`, and later `discovered` */
    struct profile blank;
    struct profile discovered;
    _Atomic enum counting counting;
    atomic_size_t world_count;
    atomic_bool has_world_count;
    atomic_bool survey_claimed; /* one is under way, or has succeeded */
    _Atomic double next_survey;
    _Atomic double filters_resume; /* it has refused a filter; none is sent until then */
};

struct backend *backend_retain(struct backend *backend);

/* Seconds on a clock that never goes back. */
static inline double backend_clock(void)
{
    return (double)uv_hrtime() / 1e9;
}

/* A request with nothing but the backend's settings and present profile. */
struct ask backend_ask(struct backend *backend);

/* After the profile or the gauge has changed. */
void backend_revise_traits(struct backend *backend);

/* Calls `done` with the error. */
void backend_refuse(backend_done *done, void *context, const struct error *error);

/* discovery.c: discovers in the background, if that is still to do and was not tried just now. */
void discovery_resume(struct backend *backend, struct http_client *client);
bool discovery_is_under_way(struct backend *backend);

/* file.c and remote.c: backend_fetch, or backend_fetch_item if `request` is NULL. */
bool file_load(struct backend *backend, struct error *error);
void file_fetch(struct backend *backend, struct http_client *client,
                const struct fetch_request *request, struct text id, backend_done *done,
                void *context);
void remote_fetch(struct backend *backend, struct http_client *client,
                  const struct fetch_request *request, struct text id,
                  const struct header_list *forwarded, backend_done *done, void *context);
