/* What a segment is complete for: one caller's view, one filter, some properties. Immutable. */
#pragma once

#include "evr/query/query.h"

struct scope {
    atomic_uint references;
    struct filter *filter;
    char *selection; /* includes what the filter reads */
    struct text partition;
};

/* Copies its arguments. NULL without memory. */
struct scope *scope_new(struct text partition, const struct filter *filter, const char *selection);
struct scope *scope_retain(struct scope *scope);
void scope_release(struct scope *scope); /* takes NULL */

/* Leaves the selection out, so that one search finds a filter's layers with any. */
uint64_t scope_hash(struct text partition, const struct filter *filter, uint64_t seed);

bool scope_has_filter(const struct scope *scope, const struct filter *filter);
bool scope_equal(const struct scope *a, const struct scope *b);

/* Whether its features carry the properties that the query returns and filters by. */
bool scope_has_properties(const struct scope *scope, const struct query *query);

/* Whether a segment of this scope can answer the query alone, wherever it covers. */
bool scope_serves(const struct scope *scope, struct text partition, const struct query *query);

size_t scope_bytes(const struct scope *scope);
