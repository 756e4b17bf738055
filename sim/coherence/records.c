#include "sim/coherence/records.h"

#include "sim/coherence/station.h"
#include "sim/core/draw.h"
#include "sim/core/events.h"
#include "sim/core/link.h"

#include <stdlib.h>

/* From the paper. */
#define RECORD_COUNT 2000
#define HOT_COUNT 600
#define HOT_PROBABILITY 0.8

/* Assumed. */
#define SIDE_M 10000
#define CATEGORY_COUNT 4
#define WINDOW_M 600
#define WANDER_M 100
#define STAY_S 3600
#define QUERY_GAP_S 120
#define TTL_S 3600
#define CACHE_ITEMS 8
#define CONNECTED_S (4.5 * 3600)
#define DISCONNECTED_S 1800
#define RANGE_SHARE 0.2
#define RANGE_M 500
#define MOVE_SHARE 0.3
#define MOVE_M 200

enum {
    EVENT_QUERY,
    EVENT_UPDATE,
    EVENT_BROADCAST
};
enum {
    STREAM_RECORDS,
    STREAM_UPDATES,
    STREAM_CLIENTS
};

struct client {
    struct hpcd cache;
    struct random random;
    struct connection connection;
    struct query window; /* round the place where it stays; its filter is borrowed */
    double leaves;
    bool missed_reports;
};

struct world {
    const struct records_run *run;
    struct station station;
    struct point positions[RECORD_COUNT]; /* the hot records first */
    struct filter *cheap;
    struct random updates;
    struct client *clients;
    struct events events;
};

/* Records are spread evenly, and the hot ones fill a square district in the middle. */
static struct point draw_record(struct random *random, bool hot)
{
    double half = SIDE_M * sqrt((double)HOT_COUNT / RECORD_COUNT) / 2;
    struct box district = box_grow(box_at((struct point){SIDE_M / 2.0, SIDE_M / 2.0}), half, half);
    struct point point;
    do {
        point = draw_point(random, (struct box){0, 0, SIDE_M, SIDE_M});
        point = (struct point){round(point.x), round(point.y)};
    } while (box_contains(district, point) != hot);
    return point;
}

static void write_properties(struct buffer *out, size_t record, struct random *random)
{
    buffer_printf(out, "{\"category\":%zu,\"price\":%u}", record % CATEGORY_COUNT,
                  (unsigned)random_below(random, 100));
}

static bool add_records(struct world *world, struct feature_list *features, struct error *error)
{
    struct random random = draw_stream(world->run->seed, STREAM_RECORDS);
    bool added = true;
    for (size_t i = 0; added && i < RECORD_COUNT; i++) {
        struct buffer properties = {0};
        world->positions[i] = draw_record(&random, i < HOT_COUNT);
        write_properties(&properties, i, &random);
        added = (!properties.failed || error_memory(error)) &&
                origin_add_point(features, i, world->positions[i], buffer_text(&properties), error);
        buffer_free(&properties);
    }
    return added;
}

static bool open_station(struct world *world, struct error *error)
{
    enum report_scheme scheme = world->run->scheme;
    struct coherence_settings settings = coherence_settings_default();
    settings.window_s = TTL_S;
    settings.min_query_rate = scheme >= SCHEME_WITHOUT_COLD ? 1.0 / RECORDS_INTERVAL_S : 0;
    settings.max_update_rate =
        scheme == SCHEME_WITHOUT_VOLATILE ? 1.0 / RECORDS_INTERVAL_S : INFINITY;
    enum audience audience = scheme == SCHEME_EVERY_UPDATE ? AUDIENCE_PROXIES : AUDIENCE_CLIENTS;
    struct feature_list features = {0};
    bool opened = add_records(world, &features, error) &&
                  station_open(&world->station, &features, &settings, audience, TTL_S, error);
    feature_list_free(&features);
    return opened;
}

static bool schedule(struct world *world, double delay_s, int kind, size_t subject,
                     struct error *error)
{
    return events_schedule(&world->events, world->events.now + delay_s, kind, subject) ||
           error_memory(error);
}

static bool add_clients(struct world *world, struct error *error)
{
    const struct records_run *run = world->run;
    world->clients = calloc(run->clients, sizeof(*world->clients));
    bool added = world->clients || error_memory(error);
    for (size_t i = 0; added && i < run->clients; i++) {
        struct client *client = &world->clients[i];
        client->cache = (struct hpcd){.max_items = CACHE_ITEMS,
                                      .drops_only = run->scheme == SCHEME_EVERY_UPDATE};
        client->random = draw_stream(run->seed, STREAM_CLIENTS + 2 * i);
        client->connection = connection_start(draw_stream(run->seed, STREAM_CLIENTS + 2 * i + 1),
                                              CONNECTED_S, DISCONNECTED_S);
        added =
            schedule(world, draw_exponential(&client->random, QUERY_GAP_S), EVENT_QUERY, i, error);
    }
    return added;
}

static void move_on(struct world *world, struct client *client)
{
    struct random *random = &client->random;
    size_t record = draw_chance(random, HOT_PROBABILITY)
                        ? random_below(random, HOT_COUNT)
                        : HOT_COUNT + random_below(random, RECORD_COUNT - HOT_COUNT);
    client->window = query_of(QUERY_WINDOW, CRS_PLANAR);
    client->window.position = world->positions[record];
    client->window.width = client->window.height = WINDOW_M;
    client->window.filter = draw_chance(random, 0.5) ? world->cheap : NULL;
    client->leaves = world->events.now + draw_exponential(random, STAY_S);
}

static void hear(void *cache, const struct batch *batch)
{
    hpcd_hear(cache, batch);
}

static bool ask(struct world *world, struct client *client, struct error *error)
{
    double now = world->events.now;
    if (now >= client->leaves) {
        move_on(world, client);
    }
    struct query query = client->window;
    query.position =
        draw_point(&client->random, box_grow(box_at(query.position), WANDER_M, WANDER_M));
    query.width = query.height = WINDOW_M - 2 * WANDER_M;
    if (!connection_is_up(&client->connection, now)) {
        return true;
    }
    if (client->missed_reports && client->cache.heard != 0 &&
        !station_catch_up(&world->station, client->cache.heard, hear, &client->cache, error)) {
        return false;
    }
    client->missed_reports = false;
    return station_serve(&world->station, &client->cache, &query, &client->window, now, error);
}

static void write_point_update(struct world *world, size_t record, struct buffer *json)
{
    struct point *position = &world->positions[record];
    if (draw_chance(&world->updates, MOVE_SHARE)) {
        position->x += round(random_between(&world->updates, -MOVE_M, MOVE_M));
        position->y += round(random_between(&world->updates, -MOVE_M, MOVE_M));
    }
    buffer_printf(json,
                  "{\"op\":\"put\",\"feature\":{\"type\":\"Feature\",\"id\":%zu,\"geometry\":"
                  "{\"type\":\"Point\",\"coordinates\":[%.0f,%.0f]},\"properties\":",
                  record, position->x, position->y);
    write_properties(json, record, &world->updates);
    buffer_append_string(json, "}}");
}

static bool update(struct world *world, struct error *error)
{
    size_t record = random_below(&world->updates, RECORD_COUNT);
    struct buffer json = {0};
    if (draw_chance(&world->updates, RANGE_SHARE)) {
        struct box box = box_grow(box_at(world->positions[record]), RANGE_M / 2.0, RANGE_M / 2.0);
        buffer_printf(&json,
                      "{\"op\":\"range\",\"bbox\":[%.0f,%.0f,%.0f,%.0f],"
                      "\"filter\":\"category=%zu\",\"set\":{\"price\":%u}}",
                      box.min_x, box.min_y, box.max_x, box.max_y, record % CATEGORY_COUNT,
                      (unsigned)random_below(&world->updates, 100));
    } else {
        write_point_update(world, record, &json);
    }
    return station_update(&world->station, &json, world->events.now, error);
}

static void deliver(void *context, const struct batch *batch)
{
    struct world *world = context;
    for (size_t i = 0; i < world->run->clients; i++) {
        struct client *client = &world->clients[i];
        client->missed_reports |= !connection_is_up(&client->connection, world->events.now);
        if (!client->missed_reports) {
            hpcd_hear(&client->cache, batch);
        }
    }
}

static bool schedule_update(struct world *world, struct error *error)
{
    double gap_s = RECORDS_INTERVAL_S / world->run->updates_per_interval;
    return schedule(world, draw_exponential(&world->updates, gap_s), EVENT_UPDATE, 0, error);
}

static bool play_interval(struct world *world, struct error *error)
{
    bool played = schedule(world, RECORDS_INTERVAL_S, EVENT_BROADCAST, 0, error);
    struct event event;
    while (played && events_next(&world->events, &event) && event.kind != EVENT_BROADCAST) {
        if (event.kind == EVENT_UPDATE) {
            played = update(world, error) && schedule_update(world, error);
        } else {
            struct client *client = &world->clients[event.subject];
            played = ask(world, client, error) &&
                     schedule(world, draw_exponential(&client->random, QUERY_GAP_S), EVENT_QUERY,
                              event.subject, error);
        }
    }
    return played && station_broadcast(&world->station, world->events.now, deliver, world, error);
}

static void free_world(struct world *world)
{
    for (size_t i = 0; world->clients && i < world->run->clients; i++) {
        hpcd_free(&world->clients[i].cache);
    }
    free(world->clients);
    events_free(&world->events);
    filter_release(world->cheap);
    station_close(&world->station);
}

bool records_run(struct records_run *run, struct error *error)
{
    struct world world = {
        .run = run,
        .cheap = filter_parse(TEXT("price<50"), error),
        .updates = draw_stream(run->seed, STREAM_UPDATES),
    };
    bool played = world.cheap && open_station(&world, error) && add_clients(&world, error) &&
                  schedule_update(&world, error);
    for (size_t i = 0; played && i < run->warm_intervals + run->intervals; i++) {
        if (i == run->warm_intervals) {
            world.station.reports = world.station.requests = 0;
        }
        played = play_interval(&world, error);
    }
    run->reports = (double)world.station.reports / (double)run->intervals;
    run->requests = (double)world.station.requests / (double)run->intervals;
    run->audit = world.station.audit;
    free_world(&world);
    return played;
}
