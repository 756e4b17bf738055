/* A second-order autoregressive model of one number over time, with a confidence bound. */
#pragma once

#include "evr/base/buffer.h"
#include "evr/base/error.h"

#define MODEL_ORDER 2
/* Fewer values say too little about their spread. */
#define MODEL_MIN_VALUES 16

struct model {
    double time; /* of recent[0] */
    double step_s;
    double mean;
    double coefficients[MODEL_ORDER];
    double recent[MODEL_ORDER]; /* the last values, newest first */
    double margin;              /* the bound one step ahead */
};

/* Never a measurement. */
struct prediction {
    double value;
    double bound; /* the true value lies this close, with the model's confidence */
};

/*
 * Fits values one step apart, oldest first, of which the last is from `time`. False if there are
 * too few, or they are too large to square.
 */
bool model_fit(struct model *model, const double *values, size_t count, double time, double step_s,
               double confidence);

struct prediction model_predict(const struct model *model, double time);

/* As a JSON object, and back from a checked one. */
void model_write(struct buffer *out, const struct model *model);
bool model_read(struct text object, struct model *model, struct error *error);
