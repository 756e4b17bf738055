/*
 * A request for a page of /items, and the page. Features are in the order of their ids. A next link
 * names the last id of its page, so edits between two requests neither skip nor repeat a feature;
 * its offset is a hint, and does the work alone for features that have no id.
 */
#pragma once

#include "proxy/http/exchange.h"

struct listing {
    struct query query; /* a box query, of the world if there is no bbox */
    bool has_box;
    size_t limit;
    size_t offset;
    struct text after; /* a JSON id, or the absent slice */
};

/* Reads the exchange's parameters. Free the query also if this fails. */
bool listing_parse(struct listing *listing, struct exchange *exchange, struct error *error);

/* Consecutive features of the ordered whole. One of the two arrays is set. */
struct run {
    const struct match *matches;
    struct feature *const *features;
    size_t count;
    size_t start; /* how many come before the first */
    size_t total; /* in the whole; FETCH_UNKNOWN if there are more, but not how many */
};

/* The index in the run at which the page begins; its count if that lies beyond it. */
size_t listing_locate(const struct listing *listing, const struct run *run);

/* Appends the page to exchange->out. `members` are as for an answer_renderer. */
void listing_write(const struct listing *listing, const struct run *run, const char *properties,
                   struct text members, struct exchange *exchange);
