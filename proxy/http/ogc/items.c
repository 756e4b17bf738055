/* /items: a box through the cache, or all of a store, unplaced features too. */
#include "proxy/http/answer.h"
#include "proxy/http/ogc/listing.h"
#include "proxy/http/ogc/ogc.h"

/* How far edits may have moved a page from its offset before it takes a second look. */
#define DRIFT 256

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

static void send_page(struct exchange *exchange)
{
    exchange_add_header(exchange, "Cache-Status", TEXT("nearside; fwd=bypass"));
    exchange_add_header(exchange, "Cache-Control", TEXT("no-cache"));
    exchange_reply(exchange, 200, MEDIA_GEOJSON);
}

void ogc_serve_items(struct exchange *exchange)
{
    struct error error;
    struct listing *listing = exchange_keep(exchange, sizeof *listing, free_listing);
    if (!listing) {
        return;
    }
    if (!listing_parse(listing, exchange, &error)) {
        exchange_fail(exchange, &error);
    } else if (!listing->has_box && backend_store(exchange->source->backend)) {
        exchange_offload(exchange, render_store, send_page);
    } else {
        struct query query = listing->query;
        listing->query = query_of(QUERY_BOX, query.crs);
        query.limit = listing->offset + listing->limit + (listing->after.bytes ? DRIFT : 0);
        exchange_answer(exchange, &query, MEDIA_GEOJSON, render_answer);
    }
}
