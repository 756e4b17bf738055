#include "proxy/cache/coverage/scope.h"

#include "evr/base/array.h"
#include "evr/base/table.h"
#include "evr/query/selection.h"

#include <stdlib.h>

struct scope *scope_new(struct text partition, const struct filter *filter, const char *selection)
{
    struct scope *scope = calloc(1, sizeof *scope + partition.length);
    if (!scope) {
        return NULL;
    }
    atomic_init(&scope->references, 1);
    scope->filter = filter_retain(filter);
    scope->partition = (struct text){(const char *)(scope + 1), partition.length};
    if (partition.length > 0) {
        memcpy(scope + 1, partition.bytes, partition.length);
    }
    if (selection && (!(scope->selection = strdup(selection)) ||
                      !filter_add_properties(filter, &scope->selection))) {
        scope_release(scope);
        return NULL;
    }
    return scope;
}

struct scope *scope_retain(struct scope *scope)
{
    atomic_fetch_add_explicit(&scope->references, 1, memory_order_relaxed);
    return scope;
}

void scope_release(struct scope *scope)
{
    if (scope && atomic_fetch_sub(&scope->references, 1) == 1) {
        filter_release(scope->filter);
        free(scope->selection);
        free(scope);
    }
}

uint64_t scope_hash(struct text partition, const struct filter *filter, uint64_t seed)
{
    return table_hash(filter_text(filter),
                      partition.length > 0 ? table_hash(partition, seed) : seed);
}

bool scope_has_filter(const struct scope *scope, const struct filter *filter)
{
    return text_equal(filter_text(scope->filter), filter_text(filter));
}

bool scope_equal(const struct scope *a, const struct scope *b)
{
    return a == b || (text_equal(a->partition, b->partition) && scope_has_filter(a, b->filter) &&
                      selection_equal(a->selection, b->selection));
}

bool scope_has_properties(const struct scope *scope, const struct query *query)
{
    return !scope->selection || (selection_covers(scope->selection, query->properties) &&
                                 filter_is_served_by(query->filter, scope->selection));
}

bool scope_serves(const struct scope *scope, struct text partition, const struct query *query)
{
    return text_equal(scope->partition, partition) && scope_has_properties(scope, query) &&
           (scope_has_filter(scope, query->filter) || filter_implies(query->filter, scope->filter));
}

size_t scope_bytes(const struct scope *scope)
{
    return allocation_bytes(sizeof *scope + scope->partition.length) + filter_bytes(scope->filter) +
           (scope->selection ? allocation_bytes(2 * strlen(scope->selection) + 64) : 0);
}
