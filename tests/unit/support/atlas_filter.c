/* The atlas's properties and filters, with SQL's three truth values. */
#include "tests/unit/support/atlas.h"

#include <stdio.h>
#include <string.h>

enum {
    EQ,
    NE,
    LT,
    LE,
    GT,
    GE,
    IN,
    BETWEEN,
    IS_NULL,
    AND,
    OR,
    NOT
};
enum {
    NO,
    YES,
    UNKNOWN
};

/* Values compare only within a type, by rank. The first seven can be literals. */
static const struct {
    const char *json;
    const char *literal;
    char type;
    int rank;
} values[ATLAS_VALUES] = {
    {"\"bar\"", "'bar'", 's', 0},
    {"\"caf\\u00e9\"", "'caf\xc3\xa9'", 's', 1},
    {"\"o'neill\"", "'o''neill'", 's', 3},
    {"-1.50", "-1.5", 'n', 0},
    {"10", "1e1", 'n', 2},
    {"25.5", "25.5", 'n', 3},
    {"true", "TRUE", 'b', 1},
    {"3", NULL, 'n', 1},
    {"null", NULL, '0', 0},
    {NULL, NULL, '0', 0},
    {"[1,{\"kind\":\"bar\"}]", NULL, 'x', 0},
};

const char *atlas_value(int index)
{
    return values[index].json;
}

static int add_node(struct atlas *atlas, struct condition *condition, int depth)
{
    int at = condition->count++;
    int op = depth > 0 ? AND + atlas_below(atlas, 3) : atlas_below(atlas, AND);
    int property = atlas_below(atlas, 2);
    condition->nodes[at].op = depth == 0 && atlas_below(atlas, 3) == 0 ? EQ : op;
    condition->nodes[at].property = property;
    for (int i = 0; i < 2; i++) {
        condition->nodes[at].literals[i] = atlas_below(atlas, 8) == 0
                                               ? atlas_below(atlas, 7)
                                               : 3 * property + atlas_below(atlas, 3);
        if (depth > 0 && (i == 0 || op != NOT)) {
            condition->nodes[at].operands[i] =
                add_node(atlas, condition, atlas_below(atlas, depth));
        }
    }
    return at;
}

void atlas_condition(struct atlas *atlas, struct condition *condition, int depth)
{
    condition->count = 0;
    add_node(atlas, condition, depth);
}

static char *write_node(const struct condition *condition, int at, char *out)
{
    static const char *const forms[] = {
        "%s = %s",   "%s<>%s",  "%s<%s",          "%s <=%s",
        "%s>%s",     "%s>= %s", "%s in (%s, %s)", "%s BETWEEN %s AND %s",
        "%s is null"};
    int op = condition->nodes[at].op;
    const int *operands = condition->nodes[at].operands;
    const int *literals = condition->nodes[at].literals;
    if (op < AND) {
        return out + sprintf(out, forms[op], condition->nodes[at].property ? "\"price\"" : "kind",
                             values[literals[0]].literal, values[literals[1]].literal);
    }
    out = write_node(condition, operands[0], stpcpy(out, op == NOT ? "NOT (" : "("));
    if (op != NOT) {
        out = write_node(condition, operands[1], stpcpy(out, op == AND ? " and " : " OR "));
    }
    return stpcpy(out, ")");
}

void condition_write(const struct condition *condition, char *out)
{
    *out = '\0';
    if (condition->count > 0) {
        write_node(condition, 0, out);
    }
}

static int compare(int op, int value, int literal)
{
    if (values[value].type != values[literal].type) {
        return UNKNOWN;
    }
    int a = values[value].rank;
    int b = values[literal].rank;
    int results[] = {a == b, a != b, a<b, a <= b, a> b, a >= b};
    return results[op];
}

static int both(int a, int b)
{
    return a == NO || b == NO ? NO : a == YES && b == YES ? YES : UNKNOWN;
}

static int either(int a, int b)
{
    return a == YES || b == YES ? YES : a == NO && b == NO ? NO : UNKNOWN;
}

static int truth(const struct condition *condition, int at, const struct place *place)
{
    int op = condition->nodes[at].op;
    int value = place->values[condition->nodes[at].property];
    const int *literals = condition->nodes[at].literals;
    const int *operands = condition->nodes[at].operands;
    int first = op >= AND ? truth(condition, operands[0], place) : UNKNOWN;
    switch (op) {
    case IN:
        return either(compare(EQ, value, literals[0]), compare(EQ, value, literals[1]));
    case BETWEEN:
        return both(compare(GE, value, literals[0]), compare(LE, value, literals[1]));
    case IS_NULL:
        return values[value].type == '0';
    case AND:
        return both(first, truth(condition, operands[1], place));
    case OR:
        return either(first, truth(condition, operands[1], place));
    case NOT:
        return first == UNKNOWN ? UNKNOWN : !first;
    default:
        return compare(op, value, literals[0]);
    }
}

bool condition_holds(const struct condition *condition, const struct place *place)
{
    return condition->count == 0 || truth(condition, 0, place) == YES;
}
