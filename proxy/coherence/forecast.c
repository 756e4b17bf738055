#include "proxy/coherence/forecast.h"

#include "evr/base/json.h"
#include "evr/base/number.h"
#include "proxy/coherence/places.h"

#include <stdlib.h>

bool forecast_is_ended_by(const struct forecast *forecast, const struct update *update)
{
    return update->id ? feature_compare_ids(text_of(update->id), text_of(forecast->id)) == 0
                      : area_intersects(&update->area, forecast->place);
}

void forecast_write_members(struct buffer *out, const struct forecast *forecast)
{
    struct area place = area_of_box(forecast->place);
    buffer_printf(out, "\"op\":\"forecast\",\"id\":%s,\"property\":", forecast->id);
    json_write_string(out, text_of(forecast->property));
    buffer_append_string(out, ",\"bbox\":[");
    area_write(out, &place);
    buffer_append_string(out, "],\"shift\":");
    number_write(out, forecast->shift);
    buffer_append_string(out, ",\"model\":");
    model_write(out, &forecast->model);
}

static bool read_place(struct text bbox, struct box *place)
{
    return json_read_number(json_pointer(bbox, TEXT("/0")), &place->min_x) &&
           json_read_number(json_pointer(bbox, TEXT("/1")), &place->min_y) &&
           json_read_number(json_pointer(bbox, TEXT("/2")), &place->max_x) &&
           json_read_number(json_pointer(bbox, TEXT("/3")), &place->max_y);
}

bool forecast_read(struct text object, struct forecast *forecast, struct error *error)
{
    struct text id = json_member(object, TEXT("id"));
    struct text property = json_member(object, TEXT("property"));
    if ((json_kind_of(id) != JSON_KIND_NUMBER && json_kind_of(id) != JSON_KIND_STRING) ||
        json_kind_of(property) != JSON_KIND_STRING ||
        !read_place(json_member(object, TEXT("bbox")), &forecast->place) ||
        !json_read_number(json_member(object, TEXT("shift")), &forecast->shift)) {
        return error_set(error, ERROR_INVALID, "a forecast needs id, property, bbox and shift");
    }
    struct buffer name = {0};
    json_read_string(property, &name);
    forecast->property = buffer_take(&name);
    forecast->id = text_copy(id);
    return ((forecast->id && forecast->property) || error_memory(error)) &&
           model_read(json_member(object, TEXT("model")), &forecast->model, error);
}

bool forecast_copy(struct forecast *copy, const struct forecast *forecast)
{
    *copy = *forecast;
    copy->id = strdup(forecast->id);
    copy->property = strdup(forecast->property);
    return copy->id && copy->property;
}

void forecast_free(struct forecast *forecast)
{
    free(forecast->id);
    free(forecast->property);
    *forecast = (struct forecast){0};
}
