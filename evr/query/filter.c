/* A filter's life, and its verdict on a feature. */
#include "evr/base/array.h"
#include "evr/base/json.h"
#include "evr/query/filter_internal.h"
#include "evr/query/selection.h"

#include <stdlib.h>

struct filter *filter_retain(const struct filter *filter)
{
    struct filter *counted = (struct filter *)filter;
    if (counted) {
        atomic_fetch_add_explicit(&counted->references, 1, memory_order_relaxed);
    }
    return counted;
}

void filter_release(const struct filter *filter)
{
    struct filter *counted = (struct filter *)filter;
    if (counted && atomic_fetch_sub(&counted->references, 1) == 1) {
        free(counted->text);
        free(counted);
    }
}

const struct filter_node *filter_root(const struct filter *filter)
{
    return filter ? filter->root : NULL;
}

struct text filter_text(const struct filter *filter)
{
    return filter ? (struct text){filter->text, filter->text_length} : TEXT("");
}

size_t filter_bytes(const struct filter *filter)
{
    /* The text's buffer grew by doubling. */
    return filter ? allocation_bytes(filter->size) + allocation_bytes(2 * filter->text_length + 64)
                  : 0;
}

static enum truth compare(enum filter_operator op, const struct value *value,
                          const struct literal *literal)
{
    if (value->kind < VALUE_LITERAL || value->literal.type != literal->type) {
        return TRUTH_UNKNOWN;
    }
    int order = value->kind == VALUE_JSON_STRING
                    ? json_compare_string(value->literal.string, literal->string)
                    : literal_compare(&value->literal, literal);
    order = order != 0 ? order : value->side;
    bool holds;
    if (order < 0) {
        holds = op == FILTER_NOT_EQUAL || op == FILTER_LESS || op == FILTER_LESS_EQUAL;
    } else if (order > 0) {
        holds = op == FILTER_NOT_EQUAL || op == FILTER_GREATER || op == FILTER_GREATER_EQUAL;
    } else {
        holds = op != FILTER_NOT_EQUAL && op != FILTER_LESS && op != FILTER_GREATER;
    }
    return holds ? TRUTH_TRUE : TRUTH_FALSE;
}

static enum truth evaluate_predicate(const struct filter_node *node, struct value value)
{
    if (node->op == FILTER_IS_NULL) {
        return value.kind == VALUE_NULL ? TRUTH_TRUE : TRUTH_FALSE;
    }
    enum truth best = TRUTH_FALSE;
    for (size_t i = 0; i < node->literal_count && best != TRUTH_TRUE; i++) {
        enum truth truth = compare(node->op, &value, &node->literals[i]);
        best = truth > best ? truth : best;
    }
    return best;
}

enum truth filter_node_evaluate(const struct filter_node *node, value_reader *read,
                                const void *context)
{
    if (!node->first_child) {
        return evaluate_predicate(node, read(context, node->property));
    }
    if (node->op == FILTER_NOT) {
        return TRUTH_TRUE - filter_node_evaluate(node->first_child, read, context);
    }
    enum truth decisive = node->op == FILTER_AND ? TRUTH_FALSE : TRUTH_TRUE;
    enum truth result = TRUTH_TRUE - decisive;
    for (const struct filter_node *child = node->first_child; child; child = child->next) {
        enum truth truth = filter_node_evaluate(child, read, context);
        if (truth == decisive) {
            return truth;
        }
        result = truth == TRUTH_UNKNOWN ? truth : result;
    }
    return result;
}

static struct value read_property(const void *feature, struct text property)
{
    struct text json = json_member(feature_properties(feature), property);
    struct value value = {.kind = VALUE_LITERAL, .literal.type = LITERAL_NUMBER};
    switch (json_kind_of(json)) {
    case JSON_KIND_ABSENT:
    case JSON_KIND_NULL:
        return (struct value){.kind = VALUE_NULL};
    case JSON_KIND_STRING:
        return (struct value){VALUE_JSON_STRING, {.type = LITERAL_STRING, .string = json}, 0};
    case JSON_KIND_BOOLEAN:
        value.literal = (struct literal){.type = LITERAL_BOOLEAN, .number = json.bytes[0] == 't'};
        return value;
    default:
        value.kind =
            json_read_number(json, &value.literal.number) ? value.kind : VALUE_INCOMPARABLE;
        return value;
    }
}

bool filter_passes(const struct filter *filter, const struct feature *feature)
{
    return !filter || filter_node_evaluate(filter->root, read_property, feature) == TRUTH_TRUE;
}

typedef bool property_visitor(void *context, struct text property);

static bool every_property(const struct filter_node *node, property_visitor *visit, void *context)
{
    for (; node; node = node->next) {
        if (!(node->first_child ? every_property(node->first_child, visit, context)
                                : visit(context, node->property))) {
            return false;
        }
    }
    return true;
}

static bool differs(void *name, struct text property)
{
    return !text_equal(*(const struct text *)name, property);
}

static bool is_selected(void *selection, struct text property)
{
    return selection_has(selection, property);
}

static bool select_too(void *selection, struct text property)
{
    return selection_add(selection, property);
}

bool filter_reads(const struct filter *filter, struct text property)
{
    return !every_property(filter_root(filter), differs, &property);
}

bool filter_is_served_by(const struct filter *filter, const char *selection)
{
    return !selection || every_property(filter_root(filter), is_selected, (void *)selection);
}

bool filter_add_properties(const struct filter *filter, char **selection)
{
    return every_property(filter_root(filter), select_too, selection);
}
