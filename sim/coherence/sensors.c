#include "sim/coherence/sensors.h"

#include "evr/base/json.h"
#include "proxy/coherence/client/ts_cache.h"
#include "sim/coherence/relay.h"
#include "sim/coherence/station.h"
#include "sim/core/draw.h"
#include "sim/core/link.h"

#include <stdio.h>
#include <stdlib.h>

/* All assumed: the paper gives no figures for TS-Cache. */
#define STEP_S 60
#define WARM_STEPS 64
#define AREA_PER_SENSOR_M2 10000
#define QUERY_CHANCE 0.5
#define TTL_S 3600
#define PERSISTENCE 0.9
#define NOISE 0.5
#define DAILY_SWING 5
#define JUMP_CHANCE (1.0 / 240)
#define JUMP 4
#define OUTAGE_S 1200
#define MAX_MODEL_AGE_S 1800
#define RADIO_RANGE_M 150
#define RELAY_TRANSMISSIONS 3
#define RELAY_RECEPTION 0.9

enum {
    STREAM_READINGS,
    STREAM_RELAY,
    STREAM_CLIENTS
};

struct sensor {
    char id[24];
    struct point position;
    double level;
    double phase;
    double deviation;
    double reading;
    struct forecast standing; /* as the station listed it */
    double listed;            /* when */
};

struct watcher {
    struct point position;
    struct sensor *sensor; /* the nearest */
    double battery;        /* its weight in a relay */
    struct random random;
    struct connection connection;
    bool online;
    bool missed_reports;
    struct hpcd readings;
    struct ts_cache models;
    double lease_ends;
};

struct field {
    const struct sensors_run *run;
    struct station station;
    struct sensor *sensors;
    struct watcher *watchers;
    double *weights; /* of each watcher, in one relay */
    unsigned *shares;
    struct random readings;
    struct random radio;
    double now;

    uint64_t forecasts;
    uint64_t within;
    uint64_t outdated;
    double error_sum;
};

static struct sensor *nearest_sensor(const struct field *field, struct point position)
{
    struct sensor *nearest = &field->sensors[0];
    for (size_t i = 1; i < field->run->sensors; i++) {
        if (crs_distance(CRS_PLANAR, position, field->sensors[i].position) <
            crs_distance(CRS_PLANAR, position, nearest->position)) {
            nearest = &field->sensors[i];
        }
    }
    return nearest;
}

static bool place_all(struct field *field, struct error *error)
{
    const struct sensors_run *run = field->run;
    field->sensors = calloc(run->sensors, sizeof(*field->sensors));
    field->watchers = calloc(run->clients, sizeof(*field->watchers));
    field->weights = calloc(run->clients, sizeof(*field->weights));
    field->shares = calloc(run->clients, sizeof(*field->shares));
    if (!field->sensors || !field->watchers || !field->weights || !field->shares) {
        return error_memory(error);
    }
    double side = sqrt((double)run->sensors * AREA_PER_SENSOR_M2);
    struct box bounds = {0, 0, side, side};
    for (size_t i = 0; i < run->sensors; i++) {
        struct sensor *sensor = &field->sensors[i];
        snprintf(sensor->id, sizeof(sensor->id), "%zu", i);
        sensor->position = draw_point(&field->readings, bounds);
        sensor->level = random_between(&field->readings, 10, 30);
        sensor->phase = random_between(&field->readings, 0, 2 * M_PI);
    }
    for (size_t i = 0; i < run->clients; i++) {
        struct watcher *watcher = &field->watchers[i];
        watcher->random = draw_stream(run->seed, STREAM_CLIENTS + 2 * i);
        watcher->position = draw_point(&watcher->random, bounds);
        watcher->battery = random_between(&watcher->random, 0.1, 1);
        watcher->connection = connection_start(
            draw_stream(run->seed, STREAM_CLIENTS + 2 * i + 1),
            run->offline > 0 ? OUTAGE_S * (1 - run->offline) / run->offline : OUTAGE_S,
            run->offline > 0 ? OUTAGE_S : 0);
        watcher->readings =
            (struct hpcd){.max_items = 1, .drops_only = run->scheme == SENSORS_INVALIDATED};
        watcher->models = (struct ts_cache){.max_items = 1};
        watcher->sensor = nearest_sensor(field, watcher->position);
    }
    return true;
}

static bool open_station(struct field *field, struct error *error)
{
    struct coherence_settings settings = coherence_settings_default();
    bool forecasts = field->run->scheme == SENSORS_FORECAST;
    settings.window_s = TTL_S;
    settings.max_update_rate = INFINITY;
    settings.forecast = forecasts ? "reading" : NULL;
    settings.forecast_step_s = STEP_S;
    settings.forecast_misses = field->run->misses;
    struct feature_list none = {0};
    return station_open(&field->station, &none, &settings,
                        forecasts ? AUDIENCE_FORECASTING : AUDIENCE_CLIENTS, TTL_S, error);
}

/* A daily swing, noise that persists, and now and then a jump that no model foresees. */
static bool take_reading(struct field *field, struct sensor *sensor, struct error *error)
{
    struct random *random = &field->readings;
    sensor->level += draw_chance(random, JUMP_CHANCE) ? draw_normal(random, 0, JUMP) : 0;
    sensor->deviation = PERSISTENCE * sensor->deviation + draw_normal(random, 0, NOISE);
    double swing = DAILY_SWING * sin(sensor->phase + 2 * M_PI * field->now / 86400);
    sensor->reading = round((sensor->level + swing + sensor->deviation) * 100) / 100;
    struct buffer json = {0};
    buffer_printf(&json,
                  "{\"op\":\"put\",\"feature\":{\"type\":\"Feature\",\"id\":%s,\"geometry\":"
                  "{\"type\":\"Point\",\"coordinates\":[%.3f,%.3f]},"
                  "\"properties\":{\"reading\":%.2f}}}",
                  sensor->id, sensor->position.x, sensor->position.y, sensor->reading);
    return station_update(&field->station, &json, field->now, error);
}

static bool is_in_range(struct point a, struct point b)
{
    return crs_distance(CRS_PLANAR, a, b) <= RADIO_RANGE_M;
}

static void transmit(struct field *field, struct point from, const struct batch_report *report)
{
    for (size_t i = 0; i < field->run->clients; i++) {
        struct watcher *watcher = &field->watchers[i];
        if (!watcher->online && is_in_range(from, watcher->position) &&
            draw_chance(&field->radio, RELAY_RECEPTION)) {
            ts_cache_take(&watcher->models, report);
        }
    }
}

static void relay(struct field *field, const struct batch_report *report)
{
    struct point source = box_centre(report->forecast.place);
    size_t count = field->run->clients;
    for (size_t i = 0; i < count; i++) {
        const struct watcher *watcher = &field->watchers[i];
        bool helps = watcher->online && is_in_range(source, watcher->position);
        field->weights[i] = helps ? watcher->battery : 0;
    }
    relay_share(field->weights, count, RELAY_TRANSMISSIONS, field->shares);
    for (size_t i = 0; i < count; i++) {
        for (unsigned j = 0; j < field->shares[i]; j++) {
            transmit(field, field->watchers[i].position, report);
        }
    }
}

static void deliver(void *context, const struct batch *batch)
{
    struct field *field = context;
    for (size_t i = 0; i < field->run->clients; i++) {
        struct watcher *watcher = &field->watchers[i];
        watcher->online = connection_is_up(&watcher->connection, field->now);
        watcher->missed_reports |= !watcher->online;
        if (!watcher->missed_reports) {
            hpcd_hear(&watcher->readings, batch);
            ts_cache_hear(&watcher->models, batch);
        }
    }
    for (size_t i = 0; field->run->relays && i < batch->count; i++) {
        if (batch->items[i].is_forecast) {
            relay(field, &batch->items[i]);
        }
    }
}

/* Reads the model that the station would list for a client that asked now. */
static bool read_standing(struct field *field, struct sensor *sensor, struct error *error)
{
    if (sensor->listed == field->now) {
        return true;
    }
    sensor->listed = field->now;
    struct area place = area_of_window(CRS_PLANAR, sensor->position, 0.01, 0.01);
    struct buffer json = {0};
    broadcaster_write_forecasts(field->station.broadcaster, &place, 1, field->now, &json);
    forecast_free(&sensor->standing);
    bool read = json.failed ? error_memory(error)
                            : forecast_read(json_pointer(buffer_text(&json), TEXT("/forecasts/0")),
                                            &sensor->standing, error);
    buffer_free(&json);
    return read;
}

struct reconnection {
    struct ts_cache *models;
    double now;
};

static void hear_missed(void *context, const struct batch *batch)
{
    const struct reconnection *reconnection = context;
    ts_cache_reconnect(reconnection->models, batch, MAX_MODEL_AGE_S, reconnection->now);
}

/* Brings an online client's model up to date, over the uplink if it has none. */
static bool refresh_model(struct field *field, struct watcher *watcher, struct error *error)
{
    struct station *station = &field->station;
    struct reconnection reconnection = {&watcher->models, field->now};
    if (watcher->missed_reports && watcher->models.heard != 0 &&
        !station_catch_up(station, watcher->models.heard, hear_missed, &reconnection, error)) {
        return false;
    }
    watcher->missed_reports = false;
    if (watcher->models.count > 0 && field->now < watcher->lease_ends) {
        return true;
    }
    station->requests++;
    watcher->lease_ends = field->now + TTL_S;
    struct area ground = area_of_box(watcher->sensor->standing.place);
    struct admission admission =
        broadcaster_record(station->broadcaster, broadcaster_mark(station->broadcaster), &ground,
                           watcher->lease_ends, field->now);
    return ts_cache_store(&watcher->models, &watcher->sensor->standing, admission.sequence) ||
           error_memory(error);
}

/* A forecast is right if it is the station's own; how close it comes is measured apart. */
static void ask_forecast(struct field *field, struct watcher *watcher)
{
    const struct sensor *sensor = watcher->sensor;
    struct prediction prediction;
    if (field->now >= watcher->lease_ends ||
        !ts_cache_predict(&watcher->models, text_of(sensor->id), "reading", field->now,
                          &prediction)) {
        return;
    }
    struct prediction stations = model_predict(&sensor->standing.model, field->now);
    bool outdated = prediction.value != stations.value || prediction.bound != stations.bound;
    field->station.audit.checked += watcher->online;
    field->station.audit.wrong += watcher->online && outdated;
    field->forecasts++;
    field->outdated += outdated;
    field->within += fabs(prediction.value - sensor->reading) <= prediction.bound;
    field->error_sum += fabs(prediction.value - sensor->reading);
}

static bool ask(struct field *field, struct watcher *watcher, struct error *error)
{
    if (field->run->scheme != SENSORS_FORECAST) {
        struct query window = query_of(QUERY_WINDOW, CRS_PLANAR);
        window.position = watcher->sensor->position;
        window.width = window.height = 0.01;
        return station_serve(&field->station, &watcher->readings, &window, &window, field->now,
                             error);
    }
    if (!read_standing(field, watcher->sensor, error) ||
        (watcher->online && !refresh_model(field, watcher, error))) {
        return false;
    }
    ask_forecast(field, watcher);
    return true;
}

static bool play_step(struct field *field, bool with_queries, struct error *error)
{
    const struct sensors_run *run = field->run;
    bool played = true;
    for (size_t i = 0; played && i < run->sensors; i++) {
        played = take_reading(field, &field->sensors[i], error);
    }
    played = played && station_broadcast(&field->station, field->now, deliver, field, error);
    for (size_t i = 0; played && with_queries && i < run->clients; i++) {
        struct watcher *watcher = &field->watchers[i];
        played = !draw_chance(&watcher->random, QUERY_CHANCE) || ask(field, watcher, error);
    }
    return played;
}

static void free_field(struct field *field)
{
    for (size_t i = 0; field->sensors && i < field->run->sensors; i++) {
        forecast_free(&field->sensors[i].standing);
    }
    for (size_t i = 0; field->watchers && i < field->run->clients; i++) {
        hpcd_free(&field->watchers[i].readings);
        ts_cache_free(&field->watchers[i].models);
    }
    free(field->sensors);
    free(field->watchers);
    free(field->weights);
    free(field->shares);
    station_close(&field->station);
}

bool sensors_run(struct sensors_run *run, struct error *error)
{
    struct field field = {
        .run = run,
        .readings = draw_stream(run->seed, STREAM_READINGS),
        .radio = draw_stream(run->seed, STREAM_RELAY),
    };
    bool played = place_all(&field, error) && open_station(&field, error);
    for (size_t step = 0; played && step < WARM_STEPS + run->minutes; step++) {
        field.now = (double)step * STEP_S;
        played = play_step(&field, step >= WARM_STEPS, error);
    }
    run->reports = (double)field.station.reports / (double)run->minutes;
    run->requests = (double)field.station.requests / (double)run->minutes;
    run->within = (double)field.within / (double)field.forecasts;
    run->error = field.error_sum / (double)field.forecasts;
    run->outdated = (double)field.outdated / (double)field.forecasts;
    run->audit = field.station.audit;
    free_field(&field);
    return played;
}
