/* Features by id, in a table that borrows them. */
#pragma once

#include "evr/base/table.h"
#include "evr/query/feature.h"

/* A feature whose id equals this JSON value, or NULL. */
struct feature *id_index_find(const struct table *index, struct text id);

/* Takes a feature without an id, or with another's, too. False without memory. */
bool id_index_add(struct table *index, struct feature *feature);

void id_index_remove(struct table *index, const struct feature *feature);
