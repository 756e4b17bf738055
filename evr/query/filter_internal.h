/* What the files of the filter module share. */
#pragma once

#include "evr/query/filter.h"

struct filter {
    atomic_uint references;
    const struct filter_node *root;
    char *text;
    size_t text_length;
    size_t size; /* of this allocation, which goes on with the nodes, literals and strings */
};

enum token_kind {
    TOKEN_END,
    TOKEN_BAD, /* a character that begins no token, or an open quote */
    TOKEN_NAME,
    TOKEN_QUOTED_NAME,
    TOKEN_STRING,
    TOKEN_NUMBER,
    TOKEN_SYMBOL,
};

struct token {
    enum token_kind kind;
    struct text text; /* as written */
};

/* Takes the next token off `rest`. */
struct token token_next(struct text *rest);
bool token_is_keyword(struct token token);

/* By type, then by value. */
int literal_compare(const struct literal *a, const struct literal *b);
int filter_node_compare(const struct filter_node *a, const struct filter_node *b);
void filter_node_write(struct buffer *out, const struct filter_node *node);

/* A property's value, real or supposed. */
struct value {
    enum {
        VALUE_NULL,
        VALUE_INCOMPARABLE, /* an array or an object */
        VALUE_LITERAL,
        VALUE_JSON_STRING, /* `literal.string` is still quoted and escaped */
    } kind;
    struct literal literal;
    int side; /* -1 or 1 supposes a value just below or above the literal */
};

/* In this order, AND is the least of its operands and OR the greatest. */
enum truth {
    TRUTH_FALSE,
    TRUTH_UNKNOWN,
    TRUTH_TRUE,
};

typedef struct value value_reader(const void *context, struct text property);

enum truth filter_node_evaluate(const struct filter_node *node, value_reader *read,
                                const void *context);
