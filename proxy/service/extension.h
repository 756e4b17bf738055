/*
 * How a part of the product joins the server. proxy/http/extensions.c lists the parts. Every member
 * is optional. Hooks run in the list's order, and those that undo run in reverse.
 */
#pragma once

#include "proxy/cache/lookup.h"

struct endpoint;
struct exchange;
struct job;
struct service;
struct source;

struct extension {
    /* proxy/http/endpoint.h. The table ends with a row of zeros. */
    const struct endpoint *endpoints;
    /* Sees each public request first, if any route is configured. True if it takes it. */
    bool (*claim)(struct exchange *exchange);

    /*
     * The life of the service, on the control thread. Handles go on service->control->loop, which
     * runs on after `close_source` and `stop` until they have closed.
     */
    /* After the first sources have opened, before any request. */
    bool (*start)(struct service *service, struct error *error);
    /* After the last exchange has ended, before the sources close. Workers still take tasks. */
    void (*stop)(struct service *service);
    /* Before any request can see it. Its space and its backend are open. */
    bool (*open_source)(struct source *source, struct error *error);
    /* When no exchange, stream, job or lease has it any more. */
    void (*close_source)(struct source *source);
    /* A reload has made a new generation current. */
    void (*reloaded)(struct service *service);
    /* For /readyz: false, with a short reason appended. */
    bool (*ready)(struct service *service, struct buffer *reason);
    /* Before the counters are read, to counters_set gauges. */
    void (*gather)(struct source *source);

    /* Queries to a source that is `watched`, or with region=true. */
    /* On the worker, before the lookup begins. It may set job->mark and job->bypass. */
    void (*before_lookup)(struct job *job);
    /*
     * For each successful answer of exchange_answer, before it is rendered; perhaps on a pool
     * thread. `validity` is NULL if none goes out. It may add headers to the exchange, and append
     * members, each with a comma before it, for the FeatureCollection and for its `validity`.
     * Returning false withholds the region.
     */
    bool (*annotate)(struct exchange *exchange, struct job *job, const struct validity *validity,
                     struct buffer *members, struct buffer *validity_members);
    /* True for a parameter of the query routes that is the extension's to read, not the query's. */
    bool (*takes_parameter)(const struct source *source, struct text name);
};
