#include "sim/window_evr/system.h"

#include "sim/core/draw.h"

#include <stdlib.h>

#define PROXY_ANSWERS 100
#define CLIENT_ANSWERS 10
#define HISTORY_SIZE 500
#define FEATURES_PER_ANSWER 10

#define REQUEST_BYTES 32
#define ANSWER_BYTES 320
#define REGION_BYTES 60

#define LOOKUP_S 0.0001
#define ESTIMATE_S 0.001
#define SERVICE_S 0.01
#define SERVICE_WITH_REGION_S 0.02
#define MEAN_OUTAGE_S 600.0

/* Past the streams of the people. */
#define FIRST_STREAM (UINT64_C(1) << 40)

static const struct link UPLINK = {.bits_per_s = 19200};
static const struct link DOWNLINK = {.bits_per_s = 144000};
static const struct link BACKHAUL = {.bits_per_s = 1e9 * (1 - 0.4)};

static double exchange_time(const struct link *up, const struct link *down,
                            const struct fetch_reply *reply)
{
    return link_duration(up, REQUEST_BYTES) +
           link_duration(down, ANSWER_BYTES + (reply->region ? REGION_BYTES : 0));
}

static bool fetch_from_origin(void *context, const struct fetch_request *request,
                              struct fetch_reply *reply, struct error *error)
{
    struct evr_system *system = context;
    uint64_t regions = system->origin.regions;
    if (!origin_backend_fetch(&system->origin, request, reply, error)) {
        return false;
    }
    double mean_s = system->origin.regions > regions ? SERVICE_WITH_REGION_S : SERVICE_S;
    /* On the origin's clock, queries arrive `weight` times as densely. */
    double arrival = system->proxy.now / system->settings.weight + system->elapsed_s;
    system->origin_free_at =
        greater(system->origin_free_at, arrival) + draw_exponential(&system->service_times, mean_s);
    system->elapsed_s +=
        system->origin_free_at - arrival + exchange_time(&BACKHAUL, &BACKHAUL, reply);
    system->outcome.origin_requests++;
    return true;
}

static bool fetch_from_proxy(void *context, const struct fetch_request *request,
                             struct fetch_reply *reply, struct error *error)
{
    struct evr_system *system = context;
    uint64_t regions = system->origin.regions;
    if (!node_fetch(&system->proxy, request, reply, error)) {
        return false;
    }
    bool hit = system->proxy.outcome == OUTCOME_HIT;
    enum strategy strategy = system->settings.strategy;
    bool made_region = strategy == STRATEGY_COVERAGE ||
                       (strategy == STRATEGY_HISTORY && !hit && system->origin.regions == regions);
    system->elapsed_s +=
        LOOKUP_S + (made_region ? ESTIMATE_S : 0) + exchange_time(&UPLINK, &DOWNLINK, reply);
    system->outcome.proxy_hits += hit;
    return true;
}

bool evr_system_open(struct evr_system *system, const struct evr_settings *settings,
                     struct store *store, struct error *error)
{
    *system = (struct evr_system){
        .settings = *settings,
        .clients = calloc(settings->clients, sizeof(struct evr_client)),
        .origin = {.store = store,
                   .region_probability = settings->region_probability,
                   .random = draw_stream(settings->seed, FIRST_STREAM)},
        .service_times = draw_stream(settings->seed, FIRST_STREAM + 1),
    };
    struct node_settings proxy = node_settings_proxy(settings->crs, settings->strategy);
    proxy.cache.max_entries = PROXY_ANSWERS;
    proxy.space.history_size = HISTORY_SIZE;
    if (settings->strategy == STRATEGY_COVERAGE) {
        proxy.cache.max_features = (size_t)PROXY_ANSWERS * FEATURES_PER_ANSWER;
    }
    return (system->clients || error_memory(error)) &&
           node_open(&system->proxy, &proxy, fetch_from_origin, system, error);
}

static bool open_client(struct evr_system *system, size_t index, struct error *error)
{
    const struct evr_settings *settings = &system->settings;
    struct evr_client *client = &system->clients[index];
    bool disconnects = settings->offline > 0;
    client->connection =
        connection_start(draw_stream(settings->seed, FIRST_STREAM + 2 + index),
                         disconnects ? MEAN_OUTAGE_S * (1 / settings->offline - 1) : INFINITY,
                         disconnects ? MEAN_OUTAGE_S : 0);
    struct node_settings cache = node_settings_regions(settings->crs, CLIENT_ANSWERS);
    if (settings->clients_estimate) {
        cache.space.strategy = STRATEGY_HISTORY;
        cache.space.history_size = CLIENT_ANSWERS;
    }
    return node_open(&client->cache, &cache, fetch_from_proxy, system, error);
}

static bool count_answer(struct evr_system *system, const struct node *cache,
                         const struct query *query, const struct fetch_reply *reply,
                         struct error *error)
{
    struct evr_outcome *outcome = &system->outcome;
    outcome->answered++;
    outcome->answered_offline += cache->disconnected;
    outcome->client_hits += cache->outcome == OUTCOME_HIT;
    outcome->response_s += system->elapsed_s;
    return origin_check(system->origin.store, query, &reply->features, &outcome->audit, error);
}

bool evr_system_ask(struct evr_system *system, size_t client, const struct query *query, double now,
                    struct error *error)
{
    struct node *cache = &system->clients[client].cache;
    if (!cache->cache && !open_client(system, client, error)) {
        return false;
    }
    cache->now = system->proxy.now = now;
    cache->disconnected = !connection_is_up(&system->clients[client].connection, now);
    system->outcome.asked_offline += cache->disconnected;
    system->elapsed_s = LOOKUP_S;

    struct fetch_reply reply = fetch_reply_empty();
    bool succeeded = node_ask(cache, query, &reply, error)
                         ? count_answer(system, cache, query, &reply, error)
                         : cache->disconnected && error->kind == ERROR_NOT_FOUND;
    fetch_reply_free(&reply);
    return succeeded;
}

void evr_system_close(struct evr_system *system)
{
    for (size_t i = 0; system->clients && i < system->settings.clients; i++) {
        node_close(&system->clients[i].cache);
    }
    free(system->clients);
    node_close(&system->proxy);
}
