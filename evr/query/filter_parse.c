/* CQL2 text to a tree in canonical order, all in one allocation. */
#include "evr/base/array.h"
#include "evr/base/number.h"
#include "evr/query/filter_internal.h"

#include <stdlib.h>

struct parser {
    struct text rest;
    struct token token;
    int depth;
    struct error *error;
    /* The next free place in each part of the filter's allocation. */
    struct filter_node *nodes;
    struct literal *literals;
    char *strings;
};

static void advance(struct parser *parser)
{
    parser->token = token_next(&parser->rest);
}

static bool accept(struct parser *parser, const char *word)
{
    bool found = (parser->token.kind == TOKEN_NAME || parser->token.kind == TOKEN_SYMBOL) &&
                 text_is_caseless(parser->token.text, word);
    if (found) {
        advance(parser);
    }
    return found;
}

static bool expected(struct parser *parser, const char *what)
{
    struct token token = parser->token;
    if (token.kind == TOKEN_END) {
        return error_set(parser->error, ERROR_INVALID, "filter: it ends where %s should be", what);
    }
    if (token.kind == TOKEN_BAD && (token.text.bytes[0] == '\'' || token.text.bytes[0] == '"')) {
        return error_set(parser->error, ERROR_INVALID, "filter: the quote is not closed in %.*s",
                         TEXT_SHOWN(token.text));
    }
    return error_set(parser->error, ERROR_INVALID, "filter: found %.*s where %s should be",
                     TEXT_SHOWN(token.text), what);
}

static bool expect(struct parser *parser, const char *word)
{
    return accept(parser, word) || expected(parser, word);
}

/* Keeps the token's plain bytes, and moves on. */
static struct text take_text(struct parser *parser)
{
    struct text written = parser->token.text;
    size_t quoted = parser->token.kind != TOKEN_NAME;
    char *start = parser->strings;
    for (size_t at = quoted; at < written.length - quoted; at++) {
        *parser->strings++ = written.bytes[at];
        at += quoted && written.bytes[at] == written.bytes[0];
    }
    advance(parser);
    return (struct text){start, (size_t)(parser->strings - start)};
}

static bool is_property(struct token token)
{
    return token.kind == TOKEN_QUOTED_NAME ||
           (token.kind == TOKEN_NAME && !token_is_keyword(token));
}

static bool parse_property(struct parser *parser, struct text *property)
{
    if (!is_property(parser->token)) {
        return expected(parser, "a property's name");
    }
    *property = take_text(parser);
    return true;
}

static bool parse_literal(struct parser *parser)
{
    struct literal literal = {.type = LITERAL_NUMBER};
    if (parser->token.kind == TOKEN_STRING) {
        literal = (struct literal){.type = LITERAL_STRING, .string = take_text(parser)};
    } else if (parser->token.kind == TOKEN_NUMBER &&
               number_parse(parser->token.text, &literal.number)) {
        advance(parser);
    } else if (accept(parser, "TRUE")) {
        literal = (struct literal){.type = LITERAL_BOOLEAN, .number = 1};
    } else if (accept(parser, "FALSE")) {
        literal = (struct literal){.type = LITERAL_BOOLEAN};
    } else {
        return expected(parser, "a number, TRUE, FALSE or a string in single quotes");
    }
    *parser->literals++ = literal;
    return true;
}

static struct filter_node *new_node(struct parser *parser, enum filter_operator op,
                                    struct text property, size_t literal_count)
{
    *parser->nodes = (struct filter_node){.op = op,
                                          .property = property,
                                          .literals = parser->literals - literal_count,
                                          .literal_count = literal_count};
    return parser->nodes++;
}

static struct filter_node *negate(struct parser *parser, struct filter_node *operand)
{
    if (!operand || operand->op == FILTER_NOT) {
        return operand ? (struct filter_node *)operand->first_child : NULL;
    }
    struct filter_node *node = new_node(parser, FILTER_NOT, (struct text){0}, 0);
    node->first_child = operand;
    return node;
}

/* Keeps a parent's operands flat, sorted and distinct. */
static void add_operand(struct filter_node *parent, struct filter_node *operand)
{
    if (operand->op == parent->op) {
        for (const struct filter_node *child = operand->first_child, *next; child; child = next) {
            next = child->next;
            add_operand(parent, (struct filter_node *)child);
        }
        return;
    }
    const struct filter_node **link = &parent->first_child;
    int order = 1;
    while (*link && (order = filter_node_compare(*link, operand)) < 0) {
        link = &((struct filter_node *)*link)->next;
    }
    if (order != 0) {
        operand->next = *link;
        *link = operand;
    }
}

static struct filter_node *combine(struct parser *parser, enum filter_operator op,
                                   struct filter_node *a, struct filter_node *b)
{
    struct filter_node *parent = a;
    if (a->op != op) {
        parent = new_node(parser, op, (struct text){0}, 0);
        add_operand(parent, a);
    }
    add_operand(parent, b);
    return parent->first_child->next ? parent : (struct filter_node *)parent->first_child;
}

static int compare_literals(const void *a, const void *b)
{
    return literal_compare(a, b);
}

static struct filter_node *parse_list(struct parser *parser, struct text property)
{
    struct literal *first = parser->literals;
    bool valid = expect(parser, "(") && parse_literal(parser);
    while (valid && accept(parser, ",")) {
        valid = parse_literal(parser);
    }
    if (!valid || !expect(parser, ")")) {
        return NULL;
    }
    qsort(first, (size_t)(parser->literals - first), sizeof *first, compare_literals);
    size_t count = 1;
    for (const struct literal *literal = first + 1; literal < parser->literals; literal++) {
        if (literal_compare(literal, &first[count - 1]) != 0) {
            first[count++] = *literal;
        }
    }
    parser->literals = first + count;
    return new_node(parser, count > 1 ? FILTER_IN : FILTER_EQUAL, property, count);
}

static struct filter_node *parse_range(struct parser *parser, struct text property)
{
    if (!parse_literal(parser)) {
        return NULL;
    }
    struct filter_node *low = new_node(parser, FILTER_GREATER_EQUAL, property, 1);
    if (!expect(parser, "AND") || !parse_literal(parser)) {
        return NULL;
    }
    return combine(parser, FILTER_AND, low, new_node(parser, FILTER_LESS_EQUAL, property, 1));
}

static bool accept_comparison(struct parser *parser, bool mirrored, enum filter_operator *op)
{
    static const struct {
        const char *symbol;
        enum filter_operator op[2];
    } comparisons[] = {
        {"=", {FILTER_EQUAL, FILTER_EQUAL}},
        {"<>", {FILTER_NOT_EQUAL, FILTER_NOT_EQUAL}},
        {"!=", {FILTER_NOT_EQUAL, FILTER_NOT_EQUAL}},
        {"<", {FILTER_LESS, FILTER_GREATER}},
        {"<=", {FILTER_LESS_EQUAL, FILTER_GREATER_EQUAL}},
        {">", {FILTER_GREATER, FILTER_LESS}},
        {">=", {FILTER_GREATER_EQUAL, FILTER_LESS_EQUAL}},
    };
    for (size_t i = 0; i < ARRAY_LENGTH(comparisons); i++) {
        if (accept(parser, comparisons[i].symbol)) {
            *op = comparisons[i].op[mirrored];
            return true;
        }
    }
    return false;
}

/* 5 < price */
static struct filter_node *parse_mirrored(struct parser *parser)
{
    enum filter_operator op = FILTER_EQUAL;
    struct text property;
    bool valid = parse_literal(parser) &&
                 (accept_comparison(parser, true, &op) || expected(parser, "a comparison")) &&
                 parse_property(parser, &property);
    return valid ? new_node(parser, op, property, 1) : NULL;
}

static struct filter_node *parse_predicate(struct parser *parser)
{
    enum filter_operator op;
    struct text property;
    if (parser->token.kind == TOKEN_NUMBER || parser->token.kind == TOKEN_STRING) {
        return parse_mirrored(parser);
    }
    if (!parse_property(parser, &property)) {
        return NULL;
    }
    if (accept_comparison(parser, false, &op)) {
        return parse_literal(parser) ? new_node(parser, op, property, 1) : NULL;
    }
    bool tests_null = accept(parser, "IS");
    bool negated = accept(parser, "NOT");
    struct filter_node *node = NULL;
    if (tests_null) {
        node = expect(parser, "NULL") ? new_node(parser, FILTER_IS_NULL, property, 0) : NULL;
    } else if (accept(parser, "IN")) {
        node = parse_list(parser, property);
    } else if (accept(parser, "BETWEEN")) {
        node = parse_range(parser, property);
    } else {
        expected(parser, "a comparison, IN, BETWEEN or IS NULL");
    }
    return negated ? negate(parser, node) : node;
}

static struct filter_node *parse_chain(struct parser *parser, enum filter_operator op);

static struct filter_node *parse_group(struct parser *parser)
{
    if (++parser->depth > FILTER_MAX_DEPTH) {
        error_format(parser->error, ERROR_INVALID,
                     "filter: nested more deeply than the limit of %d", FILTER_MAX_DEPTH);
        return NULL;
    }
    struct filter_node *node = parse_chain(parser, FILTER_OR);
    parser->depth--;
    return node && expect(parser, ")") ? node : NULL;
}

static struct filter_node *parse_factor(struct parser *parser)
{
    bool negated = false;
    while (accept(parser, "NOT")) {
        negated = !negated;
    }
    struct filter_node *node = accept(parser, "(") ? parse_group(parser) : parse_predicate(parser);
    return negated ? negate(parser, node) : node;
}

static struct filter_node *parse_chain(struct parser *parser, enum filter_operator op)
{
    struct filter_node *chain = NULL;
    do {
        struct filter_node *operand =
            op == FILTER_OR ? parse_chain(parser, FILTER_AND) : parse_factor(parser);
        if (!operand) {
            return NULL;
        }
        chain = chain ? combine(parser, op, chain, operand) : operand;
    } while (accept(parser, op == FILTER_OR ? "OR" : "AND"));
    return chain;
}

/* Each node and each literal is paid for by a word, a number or a string of its own. */
static size_t count_words(struct text cql)
{
    size_t count = 0;
    for (struct token token; (token = token_next(&cql)).kind != TOKEN_END;) {
        count += token.kind != TOKEN_SYMBOL;
    }
    return count;
}

static bool parse_into(struct filter *filter, struct text cql, size_t words, struct error *error)
{
    struct parser parser = {.rest = cql, .error = error};
    parser.nodes = (struct filter_node *)(filter + 1);
    parser.literals = (struct literal *)(parser.nodes + words);
    parser.strings = (char *)(parser.literals + words);
    advance(&parser);
    filter->root = parse_chain(&parser, FILTER_OR);
    if (!filter->root || (parser.token.kind != TOKEN_END && !expected(&parser, "AND or OR"))) {
        return false;
    }
    struct buffer text = {0};
    filter_node_write(&text, filter->root);
    filter->text_length = text.length;
    filter->text = buffer_take(&text);
    return filter->text || error_memory(error);
}

static bool check_text(struct text cql, struct error *error)
{
    if (cql.length > FILTER_MAX_LENGTH) {
        return error_set(error, ERROR_INVALID, "filter: longer than the limit of %d bytes",
                         FILTER_MAX_LENGTH);
    }
    if (!text_is_utf8(cql) || (cql.length > 0 && memchr(cql.bytes, '\0', cql.length))) {
        return error_set(error, ERROR_INVALID, "filter: it is not UTF-8 text");
    }
    return true;
}

struct filter *filter_parse(struct text cql, struct error *error)
{
    if (!check_text(cql, error)) {
        return NULL;
    }
    size_t words = count_words(cql);
    size_t size = sizeof(struct filter) +
                  words * (sizeof(struct filter_node) + sizeof(struct literal)) + cql.length;
    struct filter *filter = malloc(size);
    if (!(filter ? parse_into(filter, cql, words, error) : error_memory(error))) {
        free(filter);
        return NULL;
    }
    atomic_init(&filter->references, 1);
    filter->size = size;
    return filter;
}
