#include "proxy/coherence/model.h"

#include "evr/base/json.h"
#include "evr/base/number.h"
#include "evr/geo/box.h"

/* A fitted model is stationary, and has settled on its mean by then. */
#define HORIZON_MAX_STEPS 1024

/* The z with P(|Z| < z) = confidence for a standard normal Z. */
static double normal_quantile(double confidence)
{
    double low = 0;
    double high = 10;
    for (int i = 0; i < 50; i++) {
        double middle = (low + high) / 2;
        *(erf(middle / M_SQRT2) < confidence ? &low : &high) = middle;
    }
    return high;
}

static double autocovariance(const double *values, size_t count, double mean, size_t lag)
{
    double sum = 0;
    for (size_t i = lag; i < count; i++) {
        sum += (values[i] - mean) * (values[i - lag] - mean);
    }
    return sum / (double)count;
}

bool model_fit(struct model *model, const double *values, size_t count, double time, double step_s,
               double confidence)
{
    if (count < MODEL_MIN_VALUES) {
        return false;
    }
    /* Summing differences keeps the mean of a constant series exact. */
    double offset = 0;
    for (size_t i = 0; i < count; i++) {
        offset += values[i] - values[0];
    }
    *model = (struct model){.time = time,
                            .step_s = step_s,
                            .mean = values[0] + offset / (double)count,
                            .recent = {values[count - 1], values[count - 2]}};
    double variance = autocovariance(values, count, model->mean, 0);
    if (variance > 0) {
        /* The Yule-Walker equations, whose solution is always stationary. */
        double first = autocovariance(values, count, model->mean, 1) / variance;
        double second = autocovariance(values, count, model->mean, 2) / variance;
        double *a = model->coefficients;
        a[1] = (second - first * first) / (1 - first * first);
        a[0] = first * (1 - a[1]);
        double noise = variance * greater(1 - a[0] * first - a[1] * second, 0);
        model->margin = normal_quantile(confidence) * sqrt(noise);
    }
    return isfinite(model->mean + variance + model->margin + model->coefficients[0]);
}

static void advance(const struct model *model, double state[MODEL_ORDER])
{
    double next = model->coefficients[0] * state[0] + model->coefficients[1] * state[1];
    state[1] = state[0];
    state[0] = next;
}

struct prediction model_predict(const struct model *model, double time)
{
    double ahead = round((time - model->time) / model->step_s);
    int steps = (int)lesser(greater(ahead, 0), HORIZON_MAX_STEPS);
    if (steps == 0) {
        return (struct prediction){model->recent[0], model->margin};
    }
    double deviation[MODEL_ORDER] = {model->recent[0] - model->mean,
                                     model->recent[1] - model->mean};
    double impulse[MODEL_ORDER] = {1, 0};
    double spread = 0;
    for (int i = 0; i < steps; i++) {
        spread += impulse[0] * impulse[0];
        advance(model, deviation);
        advance(model, impulse);
    }
    return (struct prediction){model->mean + deviation[0], model->margin * sqrt(spread)};
}

static void write_number(struct buffer *out, const char *before, double number)
{
    buffer_append_string(out, before);
    number_write(out, number);
}

void model_write(struct buffer *out, const struct model *model)
{
    write_number(out, "{\"time\":", model->time);
    write_number(out, ",\"step\":", model->step_s);
    write_number(out, ",\"mean\":", model->mean);
    write_number(out, ",\"coefficients\":[", model->coefficients[0]);
    write_number(out, ",", model->coefficients[1]);
    write_number(out, "],\"recent\":[", model->recent[0]);
    write_number(out, ",", model->recent[1]);
    write_number(out, "],\"margin\":", model->margin);
    buffer_append_char(out, '}');
}

static bool read_numbers(struct text array, double *numbers, size_t count)
{
    struct json_cursor cursor = json_items(array);
    struct text item;
    for (size_t i = 0; i < count; i++) {
        if (!json_next_item(&cursor, &item) || !json_read_number(item, &numbers[i])) {
            return false;
        }
    }
    return !json_next_item(&cursor, &item);
}

static bool read_member(struct text object, const char *name, double *number)
{
    return json_read_number(json_member(object, text_of(name)), number);
}

bool model_read(struct text object, struct model *model, struct error *error)
{
    struct text coefficients = json_member(object, TEXT("coefficients"));
    struct text recent = json_member(object, TEXT("recent"));
    bool read = read_member(object, "time", &model->time) &&
                read_member(object, "step", &model->step_s) && model->step_s > 0 &&
                read_member(object, "mean", &model->mean) &&
                read_member(object, "margin", &model->margin) &&
                read_numbers(coefficients, model->coefficients, MODEL_ORDER) &&
                read_numbers(recent, model->recent, MODEL_ORDER);
    return read || error_set(error, ERROR_INVALID,
                             "a model needs time, step, mean, coefficients, recent and margin");
}
