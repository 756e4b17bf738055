/* /items: a box through the cache, or all of a store, unplaced features too. */
#include "proxy/http/answer.h"
#include "proxy/http/ogc/listing.h"
#include "proxy/http/ogc/ogc.h"

/* How far edits may have moved a page from its offset before it takes a second look. */
#define DRIFT 256
/* Boxes come back cut or part full, so covering an area takes about this many times the least. */
#define FETCHES_PER_FULL_REPLY 3

static void free_listing(void *state)
{
    struct listing *listing = state;
    query_free(&listing->query);
}

static bool render_answer(struct exchange *exchange, struct job *job, struct text members,
                          struct error *error)
{
    const struct answer *answer = &job->lookup.result.answer;
    const struct listing *listing = exchange->state;
    if (answer->count < answer->matched && answer->count <= listing->offset) {
        /* An empty page would link to itself. */
        return error_set(error, ERROR_UPSTREAM, "the backend sends only the first %zu features",
                         answer->count);
    }
    struct run run = {.matches = answer->items, .count = answer->count, .total = answer->matched};
    listing_write(listing, &run, job->query.properties, members, exchange);
    return true;
}

static bool render_store(struct exchange *exchange, struct error *error)
{
    const struct listing *listing = exchange->state;
    struct store *store = backend_store(exchange->source->backend);
    for (size_t drift = listing->after.bytes ? DRIFT : 0;; drift *= 8) {
        struct fetch_reply reply = fetch_reply_empty();
        size_t start = listing->offset > drift ? listing->offset - drift : 0;
        bool read = store_page(store, listing->query.filter, start, listing->limit + 2 * drift,
                               &reply, error);
        struct run run = {NULL, reply.features.items, reply.features.count, start, reply.matched};
        size_t first = listing_locate(listing, &run);
        bool found = drift == 0 || ((first > 0 || start == 0) && (first < run.count || !reply.cut));
        if (read && found) {
            listing_write(listing, &run, listing->query.properties, TEXT(""), exchange);
        }
        fetch_reply_free(&reply);
        if (!read || found) {
            return read;
        }
    }
}

static void list_through_cache(struct exchange *exchange)
{
    struct listing *listing = exchange->state;
    listing->query.limit = listing->offset + listing->limit + (listing->after.bytes ? DRIFT : 0);
    exchange_answer(exchange, &listing->query, MEDIA_GEOJSON, render_answer);
}

static bool is_too_large_to_list(const struct source *source, size_t count)
{
    const struct space_settings *space = &source->config->space;
    size_t replies = count / backend_traits_of(source->backend).max_features;
    return count != FETCH_UNKNOWN &&
           (count > space->max_answer || replies > space->max_fetches / FETCHES_PER_FULL_REPLY);
}

static void on_sample(void *context, struct backend_result *result)
{
    struct exchange *exchange = context;
    const struct listing *listing = exchange->state;
    const struct fetch_reply *reply = &result->reply;
    if (result->error) {
        exchange_fail(exchange, result->error);
    } else if (is_too_large_to_list(exchange->source, reply->matched)) {
        struct run run = {NULL, reply->features.items, reply->features.count, 0, reply->matched};
        listing_write(listing, &run, listing->query.properties, TEXT(""), exchange);
        ogc_reply_uncached(exchange);
    } else {
        list_through_cache(exchange);
    }
}

/*
 * GIS clients read a first page without a box, only to learn the properties. Putting that in order
 * takes every feature, so a collection too large for that gets one reply of the backend's instead.
 */
static void list_remote(struct exchange *exchange)
{
    struct listing *listing = exchange->state;
    struct backend *backend = exchange->source->backend;
    struct header_list forwarded = {0};
    size_t count = 0;
    bool counted = backend_last_count(backend, &count);
    bool too_large = counted && is_too_large_to_list(exchange->source, count);
    bool is_first = listing->offset == 0 && !listing->after.bytes;
    if (too_large && !is_first) {
        exchange_problem(exchange, 422,
                         "the collection's %zu features are too many to list (max_answer, "
                         "max_fetches); give a bbox",
                         count);
    } else if (!is_first || (counted && !too_large)) {
        list_through_cache(exchange);
    } else if (ogc_forwarded_headers(exchange, &forwarded)) {
        listing->query.limit = listing->limit;
        backend_fetch(backend, exchange->worker->client,
                      &(struct fetch_request){.kind = FETCH_BOX, .query = &listing->query},
                      &forwarded, on_sample, exchange);
        header_list_free(&forwarded);
    }
}

void ogc_serve_items(struct exchange *exchange)
{
    struct error error;
    struct backend *backend = exchange->source->backend;
    struct listing *listing = exchange_keep(exchange, sizeof *listing, free_listing);
    if (!listing) {
        return;
    }
    if (!listing_parse(listing, exchange, &error)) {
        exchange_fail(exchange, &error);
    } else if (!listing->has_box && backend_store(backend)) {
        exchange_offload(exchange, render_store, ogc_reply_uncached);
    } else if (!listing->has_box && !listing->query.filter &&
               !backend_traits_of(backend).answers_queries) {
        list_remote(exchange);
    } else {
        list_through_cache(exchange);
    }
}
