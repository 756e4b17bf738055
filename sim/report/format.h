/* Text and figures, as the report's formats need them. */
#pragma once

#include "evr/base/buffer.h"
#include "sim/report/samples.h"

/* For the content or a quoted attribute of HTML and SVG. NULL is empty. */
void format_markup(struct buffer *out, const char *text);

/* Quoted where it must be. NULL is empty. */
void format_csv_field(struct buffer *out, const char *text);

/* Five fields: mean, deviation, least, most, count. */
void format_csv_samples(struct buffer *out, const struct samples *samples);

/* The decimals that show about three digits of a figure of this size. */
int format_decimals(double figure);
