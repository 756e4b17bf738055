/* Which tables apply at the top of a configuration, in a collection and in a route. */
#pragma once

#include "proxy/config/config.h"

struct placed_table {
    const struct setting_table *table; /* NULL ends the list */
    size_t offset;                     /* of its struct, in the scope's */
};

/* A struct that tables fill. */
struct scope {
    const struct placed_table *tables;
    void *base;
    struct setting_memory *memory;
};

struct scope scope_of_config(const struct config *config);
struct scope scope_of_source(const struct source_config *source);

/* Walks the rows: for (struct scope_row at = {0}; scope_next(&scope, &at);) */
struct scope_row {
    const struct placed_table *placed;
    const struct setting *row;
    void *settings; /* the struct that the row fills */
};

bool scope_next(const struct scope *scope, struct scope_row *at);
bool scope_find(const struct scope *scope, struct text key, struct scope_row *at);

/* Whether some key begins with this one and a dot. */
bool scope_has_group(const struct scope *scope, struct text key);

/* The key that a mistyped one most likely stands for, or NULL. */
const char *scope_suggest(const struct scope *scope, struct text key);

bool scope_set_defaults(const struct scope *scope);
bool scope_set(const struct scope *scope, const char *key, const char *value, struct error *error);

/* Runs each table's `check`. */
bool scope_check(const struct scope *scope, struct error *error);
