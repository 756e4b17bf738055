/*
 * The running server without its HTTP: the cache, the workers, and the sources that the current
 * configuration names. A reload makes a new generation, which shares the unchanged sources with the
 * old one; a request stays in the generation that it began in.
 */
#pragma once

#include "evr/base/table.h"
#include "proxy/config/config.h"
#include "proxy/service/counters.h"
#include "proxy/service/extension.h"
#include "upstream/backends/backend.h"

/* A collection or a route. It does not change once it is open. */
struct source {
    struct service *service;
    struct text name; /* terminated */
    struct source_config *config;
    struct space *space;
    struct backend *backend; /* NULL in a route */
    struct http_site *site;  /* a route's, if `open_source` sets it: counted and released for it */
    struct counters *counters;

    /* For the extensions to set in `open_source`. */
    struct coherence *coherence;
    struct route *route;
    struct proactive_source *proactive;
    bool watched; /* the query hooks run also without region=true, but `annotate` not for hits */
    bool annotates_hits; /* `annotate` runs for those too */

    /* The service's own. */
    atomic_size_t references; /* installed generations that have it */
    size_t opened_extensions;
    struct buffer identity;
    struct http_site_stats counted;
    _Atomic int64_t last_complaint; /* the second in which a failed fetch was last logged */
};

struct generation {
    struct config *config; /* its sources have moved to `sources` */
    struct source **sources;
    size_t source_count;
    size_t route_count;

    /* The service's own. */
    struct service *service;
    struct table by_name;
    _Atomic(struct generation *) successor;
    atomic_size_t references; /* the leases that are still in use */
    struct task release;
    struct lease *leases;
};

/* One worker's share in a generation, so that a request holds it without a shared counter. */
struct lease {
    alignas(64) struct generation *generation;
    size_t uses;
};

struct service {
    struct cache *cache;
    struct counters *counters; /* the server's; the sources' follow through `next` */
    struct worker *workers;
    size_t worker_count; /* with the control worker */
    struct worker *control;
    const struct extension *const *extensions; /* ends in NULL */
    uint64_t seed;                             /* unpredictable */
    double started;
    bool draining; /* it has been told to stop; for the control thread */

    /* For the extensions to set in `start`. */
    struct coherence_service *coherence;
    struct fleet *fleet;

    /* The service's own. */
    struct generation *current;
    size_t generation_count;
    size_t started_extensions;
    double clock_offset_s;
    atomic_size_t waiting;
    uv_timer_t sweep_timer;
    struct offload sweep;
    bool sweeping;
};

/*
 * The time for the cache, on any thread: seconds since 1970 as of the start, and from then on never
 * set back or forth.
 */
double service_now(const struct service *service);

/* One line on stderr, on any thread. Control characters are replaced. */
void service_log(const struct service *service, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

/* A collection by its name, or a route by its path; or NULL. */
struct source *generation_find(const struct generation *generation, struct text name);

/*
 * On the worker's thread: the current generation, which with its sources stays valid until the
 * lease is released, on the same thread. Exchanges and jobs hold one by themselves.
 */
struct lease *lease_acquire(struct worker *worker);
void lease_release(struct lease *lease);

/* On the worker's thread: the current generation, valid until the callback in hand returns. */
const struct generation *worker_generation(struct worker *worker);

/* The rest is for the control thread. */

/* Valid until the loop's next turn. */
struct generation *service_generation(struct service *service);

/* Takes over the finished configuration, also when it fails, and starts the workers. */
struct service *service_new(struct config *config, const struct extension *const *extensions,
                            struct error *error);

/*
 * A reload has two steps, and only one is under way at a time. The first loads data files, on any
 * thread, and takes over the finished configuration. The second makes the generation current and
 * says how many sources it has kept, or frees it.
 */
struct generation *generation_prepare(struct service *service, struct config *config,
                                      struct error *error);
bool generation_install(struct generation *generation, size_t *kept, struct error *error);

/* Frees a generation that was prepared but not installed. */
void generation_free(struct generation *generation);

/* Once no exchange is left: stops the extensions and the workers, and waits for them. */
void service_free(struct service *service);

/* Brings up to date the counters that are kept elsewhere: the cache's and the backends'. */
void service_gather(struct service *service);

/* False, with the reasons appended, if an extension says that it should get no traffic. */
bool service_is_ready(struct service *service, struct buffer *reasons);
