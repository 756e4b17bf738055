#include "proxy/coherence/forecaster.h"

#include "evr/base/array.h"
#include "evr/base/json.h"
#include "evr/base/table.h"
#include "evr/query/selection.h"

#include <stdlib.h>

#define HISTORY_LENGTH 64

/* One property of one feature. */
struct series {
    struct forecast forecast; /* its id and property are borrowed */
    bool standing;            /* subscribers hold its model */
    size_t misses;
    double values[HISTORY_LENGTH]; /* one per step, oldest first */
    size_t count;
    double time; /* of the last value's step */
};

struct sensor {
    char *id;
    struct feature *feature; /* as last put; NULL if it may have changed since */
    size_t index;
    struct series series[]; /* one per property */
};

struct forecaster {
    struct coherence_settings settings;
    char *selection;
    struct {
        char **items;
        size_t count;
        size_t capacity;
    } properties;
    struct {
        struct sensor **items;
        size_t count;
        size_t capacity;
    } sensors;
    struct table by_id;
};

struct forecaster *forecaster_new(const struct coherence_settings *settings)
{
    struct forecaster *forecaster = calloc(1, sizeof(*forecaster));
    if (!forecaster) {
        return NULL;
    }
    forecaster->settings = *settings;
    forecaster->settings.forecast = NULL;
    forecaster->selection = selection_parse(text_of(settings->forecast), NULL);
    bool ready = forecaster->selection != NULL;
    struct text name;
    for (struct text rest = text_of(forecaster->selection);
         ready && selection_next(&rest, &name);) {
        char *property = text_copy(name);
        ready = property && array_push(&forecaster->properties, property);
        free(ready ? NULL : property);
    }
    if (!ready) {
        forecaster_free(forecaster);
        return NULL;
    }
    return forecaster;
}

/* Ids that are equal hash alike however they are spelt. */
static uint64_t hash_id(const char *id)
{
    double number;
    if (json_read_number(text_of(id), &number)) {
        number = number == 0 ? 0 : number;
        return table_hash((struct text){(const char *)&number, sizeof(number)}, 0);
    }
    char storage[128];
    struct buffer plain = buffer_on(storage, sizeof(storage));
    if (json_kind_of(text_of(id)) == JSON_KIND_STRING && strlen(id) < sizeof(storage)) {
        json_read_string(text_of(id), &plain);
    }
    uint64_t hash = table_hash(buffer_text(&plain), 0);
    buffer_free(&plain);
    return hash;
}

static struct sensor *find_sensor(const struct forecaster *forecaster, const char *id)
{
    uint64_t hash = hash_id(id);
    size_t probe = 0;
    struct sensor *sensor;
    do {
        sensor = table_find(&forecaster->by_id, hash, &probe);
    } while (sensor && feature_compare_ids(text_of(sensor->id), text_of(id)) != 0);
    return sensor;
}

static void remove_sensor(struct forecaster *forecaster, struct sensor *sensor)
{
    struct sensor *last = forecaster->sensors.items[--forecaster->sensors.count];
    forecaster->sensors.items[sensor->index] = last;
    last->index = sensor->index;
    table_remove(&forecaster->by_id, hash_id(sensor->id), sensor);
    feature_release(sensor->feature);
    free(sensor->id);
    free(sensor);
}

void forecaster_free(struct forecaster *forecaster)
{
    if (!forecaster) {
        return;
    }
    while (forecaster->sensors.count > 0) {
        remove_sensor(forecaster, forecaster->sensors.items[0]);
    }
    for (size_t i = 0; i < forecaster->properties.count; i++) {
        free(forecaster->properties.items[i]);
    }
    free(forecaster->properties.items);
    free(forecaster->sensors.items);
    table_free(&forecaster->by_id);
    free(forecaster->selection);
    free(forecaster);
}

/* NULL past the limit or without memory; the feature then gets ordinary reports. */
static struct sensor *add_sensor(struct forecaster *forecaster, const char *id)
{
    size_t width = forecaster->properties.count;
    if ((forecaster->sensors.count + 1) * width > forecaster->settings.max_forecasts) {
        return NULL;
    }
    struct sensor *sensor = calloc(1, sizeof(*sensor) + width * sizeof(struct series));
    char *copy = strdup(id);
    if (!sensor || !copy || !array_reserve(&forecaster->sensors, forecaster->sensors.count + 1) ||
        !table_insert(&forecaster->by_id, hash_id(id), sensor)) {
        free(copy);
        free(sensor);
        return NULL;
    }
    sensor->id = copy;
    sensor->index = forecaster->sensors.count++;
    forecaster->sensors.items[sensor->index] = sensor;
    for (size_t i = 0; i < width; i++) {
        sensor->series[i].forecast.id = copy;
        sensor->series[i].forecast.property = forecaster->properties.items[i];
    }
    return sensor;
}

static bool read_value(const struct feature *feature, const char *property, double *value)
{
    return json_read_number(json_member(feature_properties(feature), text_of(property)), value);
}

static bool has_values(const struct forecaster *forecaster, const struct feature *feature)
{
    double value;
    for (size_t i = 0; i < forecaster->properties.count; i++) {
        if (read_value(feature, forecaster->properties.items[i], &value)) {
            return feature->kind != FEATURE_UNPLACED;
        }
    }
    return false;
}

static void push_value(struct series *series, double value)
{
    if (series->count == HISTORY_LENGTH) {
        memmove(series->values, series->values + 1, --series->count * sizeof(double));
    }
    series->values[series->count++] = value;
}

/* A value holds until the next, so it fills the steps in which none came. */
static void record_value(struct series *series, double value, double step_s, double now)
{
    double steps = series->count > 0 ? greater(round((now - series->time) / step_s), 0) : 1;
    for (int i = 1; i < (int)lesser(steps, HISTORY_LENGTH); i++) {
        push_value(series, series->values[series->count - 1]);
    }
    series->time = series->count > 0 ? series->time + steps * step_s : now;
    series->count -= steps == 0;
    push_value(series, value);
}

static void observe(struct series *series, const struct feature *feature, double step_s, double now)
{
    double value;
    if (!read_value(feature, series->forecast.property, &value)) {
        series->count = 0;
        return;
    }
    record_value(series, value, step_s, now);
    series->forecast.place = feature_bounds(feature);
    if (series->standing) {
        struct prediction prediction = model_predict(&series->forecast.model, now);
        series->misses += fabs(value - prediction.value) > prediction.bound;
    }
}

static bool has_model(const struct forecaster *forecaster, const struct sensor *sensor,
                      struct text name)
{
    for (size_t i = 0; i < forecaster->properties.count; i++) {
        const struct series *series = &sensor->series[i];
        if (series->standing &&
            json_compare_string(name, text_of(series->forecast.property)) == 0) {
            return true;
        }
    }
    return false;
}

static struct text before_properties(const struct feature *feature)
{
    return (struct text){feature->json, feature->properties_at};
}

static bool changes_only_modelled(const struct forecaster *forecaster, const struct sensor *sensor,
                                  const struct feature *feature)
{
    if (!sensor->feature ||
        !text_equal(before_properties(sensor->feature), before_properties(feature))) {
        return false;
    }
    struct json_cursor old = json_members(feature_properties(sensor->feature));
    struct json_cursor new = json_members(feature_properties(feature));
    struct text names[2];
    struct text values[2];
    bool modelled = false;
    while (json_next_member(&old, &names[0], &values[0])) {
        double number;
        if (!json_next_member(&new, &names[1], &values[1]) || !text_equal(names[0], names[1])) {
            return false;
        }
        if (has_model(forecaster, sensor, names[1]) && json_read_number(values[1], &number)) {
            modelled = true;
        } else if (!text_equal(values[0], values[1])) {
            return false;
        }
    }
    return modelled && !json_next_member(&new, &names[1], &values[1]);
}

static void withdraw(const struct forecaster *forecaster, struct sensor *sensor)
{
    for (size_t i = 0; i < forecaster->properties.count; i++) {
        sensor->series[i].standing = false;
    }
}

static void withdraw_area(struct forecaster *forecaster, const struct area *area)
{
    for (size_t i = 0; i < forecaster->sensors.count; i++) {
        struct sensor *sensor = forecaster->sensors.items[i];
        if (sensor->feature && area_intersects(area, feature_bounds(sensor->feature))) {
            withdraw(forecaster, sensor);
            feature_release(sensor->feature);
            sensor->feature = NULL;
        }
    }
}

static bool absorb_put(struct forecaster *forecaster, struct sensor *sensor,
                       const struct feature *feature, double now)
{
    bool absorbed = changes_only_modelled(forecaster, sensor, feature);
    if (!absorbed) {
        withdraw(forecaster, sensor);
    }
    for (size_t i = 0; i < forecaster->properties.count; i++) {
        observe(&sensor->series[i], feature, forecaster->settings.forecast_step_s, now);
    }
    feature_release(sensor->feature);
    sensor->feature = feature_retain(feature);
    return absorbed;
}

bool forecaster_absorb(struct forecaster *forecaster, const struct update *update, double now)
{
    if (!update->id) {
        withdraw_area(forecaster, &update->area);
        return false;
    }
    struct sensor *sensor = find_sensor(forecaster, update->id);
    if (update->kind == UPDATE_PUT && has_values(forecaster, update->feature)) {
        sensor = sensor ? sensor : add_sensor(forecaster, update->id);
        return sensor && absorb_put(forecaster, sensor, update->feature, now);
    }
    if (sensor) {
        remove_sensor(forecaster, sensor);
    }
    return false;
}

static bool refit(struct series *series, const struct coherence_settings *settings)
{
    struct model model;
    if (!model_fit(&model, series->values, series->count, series->time, settings->forecast_step_s,
                   settings->forecast_confidence)) {
        /* Its holders keep the old model until the next update, which gets an ordinary report. */
        series->standing = false;
        return false;
    }
    struct forecast *forecast = &series->forecast;
    forecast->shift =
        series->standing ? model.recent[0] - model_predict(&forecast->model, model.time).value : 0;
    forecast->model = model;
    series->standing = true;
    series->misses = 0;
    return true;
}

void forecaster_issue(struct forecaster *forecaster, const struct update *update,
                      forecast_visitor *visit, void *context)
{
    struct sensor *sensor = update->id ? find_sensor(forecaster, update->id) : NULL;
    for (size_t i = 0; sensor && i < forecaster->properties.count; i++) {
        struct series *series = &sensor->series[i];
        bool due = !series->standing || series->misses >= forecaster->settings.forecast_misses;
        if (due && refit(series, &forecaster->settings)) {
            visit(context, &series->forecast);
        }
    }
}

void forecaster_each(const struct forecaster *forecaster, const struct area *area,
                     forecast_visitor *visit, void *context)
{
    for (size_t i = 0; i < forecaster->sensors.count; i++) {
        for (size_t j = 0; j < forecaster->properties.count; j++) {
            const struct series *series = &forecaster->sensors.items[i]->series[j];
            if (series->standing && area_intersects(area, series->forecast.place)) {
                visit(context, &series->forecast);
            }
        }
    }
}
