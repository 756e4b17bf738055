#include "proxy/coherence/batch.h"

#include "evr/base/array.h"
#include "evr/base/json.h"
#include "evr/base/number.h"
#include "proxy/coherence/update_json.h"

#include <stdlib.h>

static bool read_count(struct text object, const char *name, uint64_t *count, struct error *error)
{
    struct text value = json_member(object, text_of(name));
    return (value.bytes && number_parse_count(value, count)) ||
           error_set(error, ERROR_INVALID, "%s must be a whole number", name);
}

static bool read_report(struct text object, enum crs crs, struct batch_report *report,
                        struct error *error)
{
    if (!read_count(object, "sequence", &report->sequence, error)) {
        return false;
    }
    report->is_forecast = text_is(json_member(object, TEXT("op")), "\"forecast\"");
    if (report->is_forecast) {
        return forecast_read(object, &report->forecast, error);
    }
    return update_read(object, crs, &report->update, error) &&
           (!json_member(object, TEXT("version")).bytes ||
            read_count(object, "version", &report->update.version, error));
}

static bool read_reports(struct text array, enum crs crs, struct batch *batch, struct error *error)
{
    uint64_t previous = batch->reset ? 0 : batch->after;
    struct text object;
    for (struct json_cursor cursor = json_items(array); json_next_item(&cursor, &object);) {
        if (!array_push(batch, (struct batch_report){0})) {
            return error_memory(error);
        }
        struct batch_report *report = &batch->items[batch->count - 1];
        if (!read_report(object, crs, report, error)) {
            error_prefix(error, "report %zu", batch->count);
            return false;
        }
        if (report->sequence <= previous || report->sequence > batch->sequence) {
            return error_set(error, ERROR_INVALID, "report %zu is out of order", batch->count);
        }
        previous = report->sequence;
    }
    return true;
}

bool batch_parse(struct text json, enum crs crs, struct batch *batch, struct error *error)
{
    *batch = (struct batch){0};
    struct text object;
    if (!json_check(json, &object, error) || !read_count(object, "after", &batch->after, error) ||
        !read_count(object, "sequence", &batch->sequence, error)) {
        return false;
    }
    struct text reset = json_member(object, TEXT("reset"));
    struct text reports = json_member(object, TEXT("reports"));
    if (json_kind_of(reset) != JSON_KIND_BOOLEAN || json_kind_of(reports) != JSON_KIND_ARRAY) {
        return error_set(error, ERROR_INVALID, "a batch needs reset and reports");
    }
    batch->reset = text_is(reset, "true");
    batch->more = text_is(json_member(object, TEXT("more")), "true");
    batch->suspended = text_is(json_member(object, TEXT("suspended")), "true");
    if (!batch->reset && batch->sequence < batch->after) {
        return error_set(error, ERROR_INVALID, "the batch ends before it begins");
    }
    return read_reports(reports, crs, batch, error);
}

void batch_free(struct batch *batch)
{
    for (size_t i = 0; i < batch->count; i++) {
        update_free(&batch->items[i].update);
        forecast_free(&batch->items[i].forecast);
    }
    free(batch->items);
    *batch = (struct batch){0};
}
