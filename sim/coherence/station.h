/* A base station: the origin's store behind the product's broadcaster, and the judge of answers. */
#pragma once

#include "proxy/coherence/batch.h"
#include "proxy/coherence/broadcaster.h"
#include "proxy/coherence/client/hpcd.h"
#include "sim/core/origin.h"

struct station {
    struct store *store;
    struct broadcaster *broadcaster;
    struct subscription channel; /* what it broadcasts */
    double ttl_s;
    struct feature_list superseded; /* versions that were current since the last broadcast */

    uint64_t reports; /* broadcast */
    uint64_t report_bytes;
    uint64_t requests; /* for data, on the uplink */
    struct audit audit;
};

/* Takes over the features. Free the station whether it succeeds or not. */
bool station_open(struct station *station, struct feature_list *features,
                  const struct coherence_settings *settings, enum audience audience, double ttl_s,
                  struct error *error);
void station_close(struct station *station);

/* Applies and publishes an update in its JSON form. Frees the buffer. */
bool station_update(struct station *station, struct buffer *json, double now, struct error *error);

typedef void station_listener(void *context, const struct batch *batch);

/* Sends the interval's reports, as JSON that is parsed once for all listeners. */
bool station_broadcast(struct station *station, double now, station_listener *listen, void *context,
                       struct error *error);

/* Sends one client what it has missed since `heard`. */
bool station_catch_up(struct station *station, uint64_t heard, station_listener *listen,
                      void *context, struct error *error);

/*
 * Answers a client's query from its cache, by way of the uplink if need be, and checks the answer.
 * On a miss the client fetches `window`, which covers the query.
 */
bool station_serve(struct station *station, struct hpcd *cache, const struct query *query,
                   const struct query *window, double now, struct error *error);
