#include "sim/client/node.h"

#include "sim/core/origin.h"

struct node_settings node_settings_proxy(enum crs crs, enum strategy strategy)
{
    struct node_settings settings = {cache_settings_default(), space_settings_default()};
    settings.cache.readers = 1;
    settings.cache.policy = policy_settings_default();
    settings.space.crs = crs;
    settings.space.strategy = strategy;
    settings.space.ttl_s = INFINITY;
    return settings;
}

struct node_settings node_settings_regions(enum crs crs, size_t answers)
{
    struct node_settings settings = node_settings_proxy(crs, STRATEGY_UPSTREAM);
    settings.cache.max_entries = answers;
    settings.cache.max_clients = 1;
    return settings;
}

struct node_settings node_settings_semantic(enum crs crs, size_t features)
{
    struct node_settings settings = node_settings_proxy(crs, STRATEGY_COVERAGE);
    settings.cache.max_features = features;
    settings.cache.max_clients = 1;
    settings.space.fetch_ahead = false;
    return settings;
}

bool node_open(struct node *node, const struct node_settings *settings, fetch_function *fetch,
               void *fetch_context, struct error *error)
{
    *node = (struct node){
        .cache = cache_new(&settings->cache), .fetch = fetch, .fetch_context = fetch_context};
    node->space = node->cache ? space_open(node->cache, &settings->space) : NULL;
    return node->space || error_memory(error);
}

static bool copy_result(struct lookup *lookup, double now, struct fetch_reply *reply,
                        struct error *error)
{
    const struct answer *answer = &lookup->result.answer;
    double expires = lookup->result.expires;
    struct validity validity;
    if (lookup->query->wants_region && lookup_validity(lookup, now, &validity)) {
        reply->region = validity.region;
        expires = validity.expires;
    }
    reply->freshness =
        (struct freshness){.has_lifetime = isfinite(expires), .lifetime_s = expires - now};
    reply->matched = answer->matched;
    reply->cut = lookup->query->kind == QUERY_BOX && answer->matched > answer->count;
    return origin_list_answer(answer, &reply->features, error);
}

bool node_ask(struct node *node, const struct query *query, struct fetch_reply *reply,
              struct error *error)
{
    struct lookup_options options = {.backend = ORIGIN_TRAITS,
                                     .backend_filters = true,
                                     .partition = node->partition,
                                     .cached_only = node->disconnected};
    struct lookup lookup;
    lookup_begin(&lookup, node->space, query, &options);
    bool answered = lookup_run(&lookup, node->fetch, node->fetch_context, node->now, error) &&
                    copy_result(&lookup, node->now, reply, error);
    node->outcome = answered ? lookup.result.outcome : OUTCOME_MISS;
    lookup_end(&lookup);
    return answered;
}

bool node_fetch(void *context, const struct fetch_request *request, struct fetch_reply *reply,
                struct error *error)
{
    struct query query = origin_query_of(request);
    return node_ask(context, &query, reply, error);
}

void node_close(struct node *node)
{
    if (node->space) {
        space_close(node->space);
    }
    if (node->cache) {
        cache_free(node->cache);
    }
    *node = (struct node){0};
}
