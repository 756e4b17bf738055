#include "sim/placement/play.h"

#include "sim/client/node.h"
#include "sim/core/origin.h"

struct player {
    const struct journey *journey;
    struct node cache;
    const struct journey_query *current;
    uint64_t hits;
    uint64_t objects;
    uint64_t objects_fetched; /* of those in answers */
    struct audit audit;
};

static bool fetch_objects(void *context, const struct fetch_request *request,
                          struct fetch_reply *reply, struct error *error)
{
    struct player *player = context;
    const struct journey_query *asked = player->current;
    struct origin_backend origin = {.store = player->journey->types[asked->type].store};
    if (!origin_backend_fetch(&origin, request, reply, error)) {
        return false;
    }
    reply->freshness = (struct freshness){.has_lifetime = isfinite(asked->lifetime),
                                          .lifetime_s = asked->lifetime};
    struct ruler ruler = ruler_at(CRS_PLANAR, asked->motion.position);
    for (size_t i = 0; i < reply->features.count; i++) {
        player->objects_fetched +=
            feature_distance(reply->features.items[i], &ruler) <= asked->radius;
    }
    return true;
}

static bool ask(struct player *player, const struct journey_query *asked, struct error *error)
{
    struct query query = query_of(QUERY_RADIUS, CRS_PLANAR);
    query.position = asked->motion.position;
    query.radius = asked->radius;
    query.client = 1;
    query.has_velocity = true;
    query.velocity = asked->motion.velocity;
    player->current = asked;
    player->cache.now = asked->time;
    player->cache.partition = (struct text){(const char *)&asked->type, sizeof asked->type};

    struct fetch_reply reply = fetch_reply_empty();
    bool checked = node_ask(&player->cache, &query, &reply, error) &&
                   origin_check(player->journey->types[asked->type].store, &query, &reply.features,
                                &player->audit, error);
    player->hits +=
        player->cache.outcome == OUTCOME_HIT || player->cache.outcome == OUTCOME_PARTIAL;
    player->objects += reply.features.count;
    fetch_reply_free(&reply);
    return checked;
}

bool journey_play(const struct journey *journey, double cache_megabytes, enum placement placement,
                  enum replacement replacement, struct play_outcome *outcome, struct error *error)
{
    struct node_settings settings =
        node_settings_semantic(CRS_PLANAR, (size_t)(cache_megabytes * 1024 * 1024 / OBJECT_BYTES));
    settings.cache.policy.placement = placement;
    settings.cache.policy.replacement = replacement;
    settings.cache.policy.sqi_length = 1; /* the walk is in miles already */
    struct player player = {.journey = journey};
    bool played = node_open(&player.cache, &settings, fetch_objects, &player, error);
    for (size_t i = 0; played && i < journey->settings.queries; i++) {
        played = ask(&player, &journey->queries[i], error);
    }
    node_close(&player.cache);
    *outcome = (struct play_outcome){
        .hits = 100 * (double)player.hits / (double)journey->settings.queries,
        .objects = 100 * (1 - (double)player.objects_fetched / (double)player.objects),
        .audit = player.audit};
    return played;
}
