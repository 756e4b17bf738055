/*
 * One fetch from an HTTP backend, without the I/O: what to ask, and whether the replies add up to
 * everything. A reply is whole if its count says so, if its server is known to flag cuts, or if it
 * is shorter than a reply that the server can give. Anything else is `cut`.
 *
 *     harvest_begin(...); harvest_plan(...);
 *     do GET harvest.url; while (harvest_read(&harvest, &response, now, &error) == HARVEST_AGAIN);
 */
#pragma once

#include "evr/base/table.h"
#include "upstream/backends/internal.h"

enum harvest_step {
    HARVEST_DONE,
    HARVEST_AGAIN,
    HARVEST_FAILED,
};

struct harvest {
    struct buffer url;          /* to GET next; it has failed if memory ran out */
    struct fetch_reply reply;   /* once done; the caller may take it */
    struct header_list headers; /* of the responses that went into it */

    struct backend *backend;
    struct query query;
    char *id;
    struct ask ask;
    enum fetch_kind kind;
    bool exhaustive;
    bool is_personal;
    struct cap_gauge own_gauge; /* a client's credentials may come with a cap of their own */
    size_t pages;
    size_t rows;
    struct table seen; /* the features of earlier pages */
    size_t widenings;  /* wider boxes asked for, to learn whether the server can send more */
    size_t nudges;     /* times that the box was asked for again with its edges moved */
    bool is_proving;   /* the request under way only serves to judge the first reply */
    bool tries_count;
    bool dropped_filter;
};

/* For an item, `request` is NULL. The harvest must not move. End it also if this fails. */
bool harvest_begin(struct harvest *harvest, struct backend *backend,
                   const struct fetch_request *request, struct text id, bool is_personal,
                   struct error *error);

/* Sets the first `url`, by the backend's profile as it is now. */
bool harvest_plan(struct harvest *harvest, struct error *error);

/* `now` is as backend_clock gives it. */
enum harvest_step harvest_read(struct harvest *harvest, const struct http_response *response,
                               double now, struct error *error);

void harvest_end(struct harvest *harvest);

/* The parts, for each other. */

struct page;

/* Sets `url` from a request. False if the dialect cannot put it. */
bool harvest_aim(struct harvest *harvest, const struct ask *ask);

/* Moves the page's features into the reply, and notes the response's headers. */
bool harvest_gather(struct harvest *harvest, struct page *page,
                    const struct http_response *response, struct error *error);

/* harvest_box.c */
void harvest_plan_box(struct harvest *harvest);
enum harvest_step harvest_judge_box(struct harvest *harvest, struct page *page,
                                    const struct http_response *response, double now,
                                    struct error *error);

/* harvest_pages.c: false, with the cause, if the page cannot belong to this fetch. */
bool harvest_check_page(struct harvest *harvest, const struct page *page, struct error *error);
/* Aims at the page after this one, which was gathered. */
bool harvest_turn_page(struct harvest *harvest, const char *next, struct error *error);
