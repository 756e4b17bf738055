/*
 * Implication between filters, by looking for a feature that would disprove it. A filter tells
 * values apart only by where they stand among its literals, so it is enough to suppose for each
 * property: each literal, a value on either side of each, null, and a value of some other type.
 */
#include "evr/query/filter_internal.h"

#define MAX_PROPERTIES 16
/* In literals compared. It keeps the search to about a millisecond. */
#define WORK_LIMIT 200000

struct search {
    const struct filter *filter;
    const struct filter *const *others;
    size_t other_count;
    bool others_must_pass; /* the feature sought passes `filter`, and one of the others or none */
    struct text properties[MAX_PROPERTIES];
    struct value values[MAX_PROPERTIES];
    size_t property_count;
    size_t size; /* of all the filters */
    size_t work;
};

static size_t index_of(const struct search *search, struct text property)
{
    size_t index = 0;
    while (index < search->property_count && !text_equal(search->properties[index], property)) {
        index++;
    }
    return index;
}

static bool collect_properties(struct search *search, const struct filter_node *node)
{
    for (; node; node = node->next) {
        search->size += 1 + node->literal_count;
        if (node->first_child) {
            if (!collect_properties(search, node->first_child)) {
                return false;
            }
        } else if (index_of(search, node->property) == search->property_count) {
            if (search->property_count == MAX_PROPERTIES) {
                return false;
            }
            search->properties[search->property_count++] = node->property;
        }
    }
    return true;
}

static struct value read_supposed(const void *context, struct text property)
{
    const struct search *search = context;
    return search->values[index_of(search, property)];
}

static bool passes(const struct search *search, const struct filter *filter)
{
    return !filter || filter_node_evaluate(filter->root, read_supposed, search) == TRUTH_TRUE;
}

static bool is_example(struct search *search)
{
    search->work += search->size;
    if (search->work > WORK_LIMIT) {
        return true; /* there may be one */
    }
    if (!passes(search, search->filter)) {
        return false;
    }
    for (size_t i = 0; i < search->other_count; i++) {
        if (passes(search, search->others[i])) {
            return search->others_must_pass;
        }
    }
    return !search->others_must_pass;
}

static bool find_example(struct search *search, size_t index);

static bool suppose(struct search *search, size_t index, struct value value)
{
    search->values[index] = value;
    return find_example(search, index + 1);
}

static bool suppose_near(struct search *search, size_t index, struct literal literal)
{
    if (suppose(search, index, (struct value){VALUE_LITERAL, literal, 0})) {
        return true;
    }
    if (literal.type == LITERAL_BOOLEAN) {
        literal.number = 1 - literal.number;
        return suppose(search, index, (struct value){VALUE_LITERAL, literal, 0});
    }
    return suppose(search, index, (struct value){VALUE_LITERAL, literal, -1}) ||
           suppose(search, index, (struct value){VALUE_LITERAL, literal, 1});
}

static bool suppose_literals(struct search *search, size_t index, const struct filter_node *node)
{
    for (; node; node = node->next) {
        bool relevant = text_equal(node->property, search->properties[index]);
        for (size_t i = 0; relevant && i < node->literal_count; i++) {
            if (suppose_near(search, index, node->literals[i])) {
                return true;
            }
        }
        if (suppose_literals(search, index, node->first_child)) {
            return true;
        }
    }
    return false;
}

static bool find_example(struct search *search, size_t index)
{
    if (index == search->property_count) {
        return is_example(search);
    }
    bool found = suppose_literals(search, index, filter_root(search->filter));
    for (size_t i = 0; !found && i < search->other_count; i++) {
        found = suppose_literals(search, index, filter_root(search->others[i]));
    }
    return found || suppose(search, index, (struct value){.kind = VALUE_NULL}) ||
           suppose(search, index, (struct value){.kind = VALUE_INCOMPARABLE});
}

static bool may_have_example(const struct filter *filter, const struct filter *const *others,
                             size_t count, bool others_must_pass)
{
    struct search search = {.filter = filter,
                            .others = others,
                            .other_count = count,
                            .others_must_pass = others_must_pass};
    bool collected = collect_properties(&search, filter_root(filter));
    for (size_t i = 0; collected && i < count; i++) {
        collected = collect_properties(&search, filter_root(others[i]));
    }
    return !collected || find_example(&search, 0);
}

/* Settles the commonest cases without a search, and for filters of any size. */
static bool plainly_implies(const struct filter *filter, const struct filter *other)
{
    if (!other || !filter) {
        return !other;
    }
    const struct filter_node *operand =
        filter->root->op == FILTER_AND ? filter->root->first_child : NULL;
    while (operand && filter_node_compare(operand, other->root) != 0) {
        operand = operand->next;
    }
    return operand || text_equal(filter_text(filter), filter_text(other));
}

bool filter_implies_any(const struct filter *filter, const struct filter *const *others,
                        size_t count)
{
    for (size_t i = 0; i < count; i++) {
        if (plainly_implies(filter, others[i])) {
            return true;
        }
    }
    return !may_have_example(filter, others, count, false);
}

bool filter_implies(const struct filter *filter, const struct filter *other)
{
    return filter_implies_any(filter, &other, 1);
}

bool filter_may_overlap(const struct filter *a, const struct filter *b)
{
    return may_have_example(a, &b, 1, true);
}
