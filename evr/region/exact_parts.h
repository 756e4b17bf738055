/* What exact.c shares with the files that draw each kind of region. */
#pragma once

#include "evr/region/exact.h"
#include "evr/region/rectilinear.h"

/* Window and pairs. */
struct area exact_window_ground(const struct answer *answer);
struct region *exact_window_region(const struct answer *answer,
                                   const struct feature_source *source);

/* Radius and nearest. */
struct area exact_round_ground(const struct answer *answer);
struct region *exact_round_region(const struct answer *answer, const struct feature_source *source);

/* Appends the area's unknown ground. False without memory, or if it is in too many pieces. */
bool exact_unknown(const struct feature_source *source, const struct area *area,
                   struct boxes *unknown);

/* Whether a window's or a radius's limit leaves the feature out for as long as the results stay. */
bool exact_is_past_cut(const struct answer *answer, const struct feature *feature);
