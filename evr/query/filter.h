/*
 * CQL2 text filters on properties. The logic has three values, as in SQL: a comparison with a
 * null or missing property, or across types, is unknown, and only true passes. Strings compare by
 * bytes. A filter is immutable and counted. NULL is the filter that passes everything.
 */
#pragma once

#include "evr/query/feature.h"

#define FILTER_MAX_LENGTH 8192
#define FILTER_MAX_DEPTH 32

enum filter_operator {
    FILTER_EQUAL,
    FILTER_NOT_EQUAL,
    FILTER_LESS,
    FILTER_LESS_EQUAL,
    FILTER_GREATER,
    FILTER_GREATER_EQUAL,
    FILTER_IN,
    FILTER_IS_NULL,
    FILTER_AND, /* BETWEEN is parsed into this */
    FILTER_OR,
    FILTER_NOT,
};

enum literal_type {
    LITERAL_BOOLEAN,
    LITERAL_NUMBER,
    LITERAL_STRING,
};

struct literal {
    enum literal_type type;
    double number;      /* 0 or 1 for a boolean */
    struct text string; /* plain bytes */
};

struct filter_node {
    enum filter_operator op;
    struct text property;           /* plain bytes; unless AND, OR or NOT */
    const struct literal *literals; /* one for a comparison, one or more for IN */
    size_t literal_count;
    const struct filter_node *first_child; /* AND, OR, NOT */
    const struct filter_node *next;        /* the next operand of the same parent */
};

struct filter;

struct filter *filter_parse(struct text cql, struct error *error);
struct filter *filter_retain(const struct filter *filter);
void filter_release(const struct filter *filter);

const struct filter_node *filter_root(const struct filter *filter);

/* Canonical CQL2, the same however the input was spaced or ordered. Empty for NULL. */
struct text filter_text(const struct filter *filter);

bool filter_passes(const struct filter *filter, const struct feature *feature);

/*
 * Whether every feature that passes `filter` passes at least one of `others`. It errs only
 * towards false, on filters with very many combinations of values.
 */
bool filter_implies_any(const struct filter *filter, const struct filter *const *others,
                        size_t count);
bool filter_implies(const struct filter *filter, const struct filter *other);

/* False only if no feature can pass both. */
bool filter_may_overlap(const struct filter *a, const struct filter *b);

/* Whether it reads this property. */
bool filter_reads(const struct filter *filter, struct text property);

/* Whether the selection has every property that it reads. */
bool filter_is_served_by(const struct filter *filter, const char *selection);

/* Adds the properties that it reads to a selection. False without memory. */
bool filter_add_properties(const struct filter *filter, char **selection);

size_t filter_bytes(const struct filter *filter);
