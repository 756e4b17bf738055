/* The model of one property of one feature: what a TS-IR carries, and a TS-Cache keeps. */
#pragma once

#include "evr/query/update.h"
#include "proxy/coherence/model.h"

struct forecast {
    char *id; /* a JSON number or string */
    char *property;
    struct box place;
    struct model model;
    double shift; /* how far the value was from the model that this one replaces; or 0 */
};

/* Whether an ordinary report of this update withdraws the forecast. */
bool forecast_is_ended_by(const struct forecast *forecast, const struct update *update);

/* Appends "op":"forecast" and the rest, without braces. */
void forecast_write_members(struct buffer *out, const struct forecast *forecast);

/* Each fills a zeroed forecast, to be freed whether it succeeds or not. */
bool forecast_read(struct text object, struct forecast *forecast, struct error *error);
bool forecast_copy(struct forecast *copy, const struct forecast *forecast);

void forecast_free(struct forecast *forecast);
