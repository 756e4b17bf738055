#include "proxy/config/scope.h"

#include <ctype.h>

#define LONGEST_KEY 63

static const struct placed_table top_tables[] = {
    {&server_table, offsetof(struct config, server)},
    {&cache_table, offsetof(struct config, cache)},
    {&limit_table, offsetof(struct config, server.limits)},
    {&map_table, offsetof(struct config, map)},
    {&fleet_table, offsetof(struct config, fleet)},
    {0},
};

static const struct placed_table collection_tables[] = {
    {&backend_table, offsetof(struct source_config, backend)},
    {&space_table, offsetof(struct source_config, space)},
    {&sharing_table, offsetof(struct source_config, sharing)},
    {&site_table, offsetof(struct source_config, backend.http)},
    {&coherence_table, offsetof(struct source_config, coherence)},
    {0},
};

static const struct placed_table route_tables[] = {
    {&route_table, offsetof(struct source_config, route)},
    {&space_table, offsetof(struct source_config, space)},
    {&sharing_table, offsetof(struct source_config, sharing)},
    {&site_table, offsetof(struct source_config, backend.http)},
    {0},
};

struct scope scope_of_config(const struct config *config)
{
    struct config *base = (struct config *)config;
    return (struct scope){top_tables, base, &base->memory};
}

struct scope scope_of_source(const struct source_config *source)
{
    struct source_config *base = (struct source_config *)source;
    return (struct scope){source->is_route ? route_tables : collection_tables, base, &base->memory};
}

bool scope_next(const struct scope *scope, struct scope_row *at)
{
    if (at->placed) {
        at->row++;
    } else {
        at->placed = scope->tables;
        at->row = at->placed->table->rows;
    }
    while (!at->row->name) {
        if (!(++at->placed)->table) {
            return false;
        }
        at->row = at->placed->table->rows;
    }
    at->settings = (char *)scope->base + at->placed->offset;
    return true;
}

bool scope_find(const struct scope *scope, struct text key, struct scope_row *at)
{
    for (*at = (struct scope_row){0}; scope_next(scope, at);) {
        if (text_is(key, at->row->name)) {
            return true;
        }
    }
    return false;
}

bool scope_has_group(const struct scope *scope, struct text key)
{
    for (struct scope_row at = {0}; scope_next(scope, &at);) {
        const char *name = at.row->name;
        if (strlen(name) > key.length && name[key.length] == '.' &&
            text_equal(key, (struct text){name, key.length})) {
            return true;
        }
    }
    return false;
}

/* Levenshtein's, without regard to case. `key` has at most LONGEST_KEY bytes. */
static size_t edit_distance(struct text key, const char *name)
{
    size_t costs[LONGEST_KEY + 1];
    for (size_t i = 0; i <= key.length; i++) {
        costs[i] = i;
    }
    for (; *name; name++) {
        size_t diagonal = costs[0]++;
        for (size_t i = 1; i <= key.length; i++) {
            size_t replaced = diagonal + (tolower((unsigned char)key.bytes[i - 1]) != *name);
            size_t shifted = (costs[i] < costs[i - 1] ? costs[i] : costs[i - 1]) + 1;
            diagonal = costs[i];
            costs[i] = replaced < shifted ? replaced : shifted;
        }
    }
    return costs[key.length];
}

const char *scope_suggest(const struct scope *scope, struct text key)
{
    const char *best = NULL;
    size_t least = key.length < 5 ? 2 : 3;
    for (struct scope_row at = {0}; key.length <= LONGEST_KEY && scope_next(scope, &at);) {
        size_t distance = edit_distance(key, at.row->name);
        if (distance < least) {
            least = distance;
            best = at.row->name;
        }
    }
    return best;
}

bool scope_set_defaults(const struct scope *scope)
{
    for (const struct placed_table *placed = scope->tables; placed->table; placed++) {
        if (placed->table->defaults) {
            placed->table->defaults((char *)scope->base + placed->offset);
        }
    }
    for (struct scope_row at = {0}; scope_next(scope, &at);) {
        if (at.row->initial &&
            !setting_parse(at.row, at.settings, text_of(at.row->initial), scope->memory, NULL)) {
            return false;
        }
    }
    return true;
}

bool scope_set(const struct scope *scope, const char *key, const char *value, struct error *error)
{
    struct scope_row at;
    if (!scope_find(scope, text_of(key), &at)) {
        return error_set(error, ERROR_INVALID, "unknown key '%s'", key);
    }
    return setting_parse(at.row, at.settings, text_of(value), scope->memory, error);
}

bool scope_check(const struct scope *scope, struct error *error)
{
    for (const struct placed_table *placed = scope->tables; placed->table; placed++) {
        if (placed->table->check &&
            !placed->table->check((char *)scope->base + placed->offset, error)) {
            return false;
        }
    }
    return true;
}
