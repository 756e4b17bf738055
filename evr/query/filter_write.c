/* The canonical order and text of a filter. */
#include "evr/base/number.h"
#include "evr/query/filter_internal.h"

int literal_compare(const struct literal *a, const struct literal *b)
{
    if (a->type != b->type) {
        return (int)a->type - (int)b->type;
    }
    return a->type == LITERAL_STRING ? text_compare(a->string, b->string)
                                     : (a->number > b->number) - (a->number < b->number);
}

int filter_node_compare(const struct filter_node *a, const struct filter_node *b)
{
    int order = text_compare(a->property, b->property);
    order = order != 0 ? order : (int)a->op - (int)b->op;
    order = order != 0 ? order : (int)a->literal_count - (int)b->literal_count;
    for (size_t i = 0; order == 0 && i < a->literal_count; i++) {
        order = literal_compare(&a->literals[i], &b->literals[i]);
    }
    for (a = a->first_child, b = b->first_child; order == 0 && a && b; a = a->next, b = b->next) {
        order = filter_node_compare(a, b);
    }
    return order != 0 ? order : (a != NULL) - (b != NULL);
}

static void write_quoted(struct buffer *out, struct text text, char quote)
{
    buffer_append_char(out, quote);
    for (struct text part; text_split(&text, quote, &part);) {
        buffer_append(out, part);
        buffer_append(out, (struct text){(char[]){quote, quote}, text.bytes ? 2 : 0});
    }
    buffer_append_char(out, quote);
}

static void write_property(struct buffer *out, struct text property)
{
    struct text rest = property;
    struct token token = token_next(&rest);
    if (token.kind == TOKEN_NAME && token.text.length == property.length &&
        !token_is_keyword(token)) {
        buffer_append(out, property);
    } else {
        write_quoted(out, property, '"');
    }
}

static void write_literal(struct buffer *out, const struct literal *literal)
{
    if (literal->type == LITERAL_STRING) {
        write_quoted(out, literal->string, '\'');
    } else if (literal->type == LITERAL_NUMBER) {
        number_write(out, literal->number);
    } else {
        buffer_append(out, literal->number != 0 ? TEXT("TRUE") : TEXT("FALSE"));
    }
}

static void write_predicate(struct buffer *out, const struct filter_node *node)
{
    static const char *const symbols[FILTER_NOT + 1] = {
        [FILTER_EQUAL] = "=",       [FILTER_NOT_EQUAL] = "<>",     [FILTER_LESS] = "<",
        [FILTER_LESS_EQUAL] = "<=", [FILTER_GREATER] = ">",        [FILTER_GREATER_EQUAL] = ">=",
        [FILTER_IN] = " IN (",      [FILTER_IS_NULL] = " IS NULL",
    };
    write_property(out, node->property);
    buffer_append_string(out, symbols[node->op]);
    for (size_t i = 0; i < node->literal_count; i++) {
        buffer_append(out, i > 0 ? TEXT(",") : TEXT(""));
        write_literal(out, &node->literals[i]);
    }
    buffer_append(out, node->op == FILTER_IN ? TEXT(")") : TEXT(""));
}

void filter_node_write(struct buffer *out, const struct filter_node *node)
{
    if (!node->first_child) {
        write_predicate(out, node);
        return;
    }
    for (const struct filter_node *child = node->first_child; child; child = child->next) {
        if (node->op == FILTER_NOT) {
            buffer_append(out, TEXT("NOT "));
        } else if (child != node->first_child) {
            buffer_append(out, node->op == FILTER_AND ? TEXT(" AND ") : TEXT(" OR "));
        }
        bool grouped =
            child->op == FILTER_OR || (child->op == FILTER_AND && node->op == FILTER_NOT);
        buffer_append(out, grouped ? TEXT("(") : TEXT(""));
        filter_node_write(out, child);
        buffer_append(out, grouped ? TEXT(")") : TEXT(""));
    }
}
