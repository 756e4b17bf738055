/*
 * The server's side of TS-Cache. It follows the chosen properties through point updates, and
 * issues a new model once the last one has missed N0 times. One thread at a time.
 */
#pragma once

#include "proxy/coherence/forecast.h"
#include "proxy/coherence/settings.h"

struct forecaster;

/* `settings->forecast` is not NULL. NULL without memory, or if it is no list of names. */
struct forecaster *forecaster_new(const struct coherence_settings *settings);
void forecaster_free(struct forecaster *forecaster); /* takes NULL */

/* The forecast is valid during the call. */
typedef void forecast_visitor(void *context, const struct forecast *forecast);

/*
 * Takes note of an update. True if it changes only numbers that have a standing model, so that
 * those who hold the models need no ordinary report. If false, the models that it ends are gone.
 */
bool forecaster_absorb(struct forecaster *forecaster, const struct update *update, double now);

/* After forecaster_absorb: fits and visits the models that are due for the updated feature. */
void forecaster_issue(struct forecaster *forecaster, const struct update *update,
                      forecast_visitor *visit, void *context);

/* Visits the standing models in the area. */
void forecaster_each(const struct forecaster *forecaster, const struct area *area,
                     forecast_visitor *visit, void *context);
