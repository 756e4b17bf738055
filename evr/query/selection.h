/*
 * A set of property names, as one string: sorted, without repeats, joined by commas. NULL selects
 * every property, and "" none.
 */
#pragma once

#include "evr/base/error.h"
#include "evr/base/text.h"

/* From a comma-separated list. The caller frees the result. */
char *selection_parse(struct text list, struct error *error);

/* Takes the next name off `rest`, which starts as text_of(selection). */
bool selection_next(struct text *rest, struct text *name);

bool selection_has(const char *selection, struct text name);
bool selection_covers(const char *outer, const char *inner);
bool selection_equal(const char *a, const char *b);

/* Adds a name to `*selection`, which came from malloc. False without memory. */
bool selection_add(char **selection, struct text name);

/* Adds every name of `other`. False without memory. */
bool selection_add_all(char **selection, const char *other);
