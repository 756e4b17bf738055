#include "upstream/backends/pushdown.h"

#include "evr/base/array.h"

#include <ctype.h>

/* These keep a URL well within the 8 kB that most servers take. */
#define MAX_LITERALS 16
#define MAX_WORD_BYTES 64
#define MAX_INTEGER 2147483647.0

struct syntax {
    const char *open[2]; /* of a disjunction, and of a conjunction */
    const char *between[2];
    const char *close[2];
    void (*compare)(struct buffer *out, struct text property, enum filter_operator op,
                    const struct literal *literal);
};

static bool is_keyword(struct text name)
{
    static const char *const keywords[] = {
        "and",   "or",    "not",  "in",   "is",        "null",     "like",  "between",
        "true",  "false", "date", "time", "timestamp", "interval", "point", "polygon",
        "bbox",  "div",   "case", "from", "select",    "where",    "order", "group",
        "table", "user",  "desc", "end",  "year",      "month",    "day",   "position",
    };
    for (size_t i = 0; i < ARRAY_LENGTH(keywords); i++) {
        if (text_is_caseless(name, keywords[i])) {
            return true;
        }
    }
    return false;
}

static bool is_made_of(struct text text, const char *punctuation)
{
    for (size_t i = 0; i < text.length; i++) {
        unsigned char byte = (unsigned char)text.bytes[i];
        if (!isalnum(byte) && (byte == '\0' || !strchr(punctuation, byte))) {
            return false;
        }
    }
    return text.length > 0 && text.length <= MAX_WORD_BYTES;
}

/* Servers disagree on how to quote a name, so only one that needs no quotes is sent. */
static bool is_plain_name(struct text name)
{
    return is_made_of(name, "_") && isalpha((unsigned char)name.bytes[0]) && !is_keyword(name);
}

/*
 * Not one that a server might take for a number or a date, trim, read as a pattern or an escape,
 * or fail to hold in its database's character set.
 */
static bool is_plain_string(struct text string)
{
    return is_made_of(string, " _-.,:/'&") && isalpha((unsigned char)string.bytes[0]) &&
           string.bytes[string.length - 1] != ' ';
}

static enum filter_operator operator_of(const struct filter_node *node, bool negated)
{
    static const enum filter_operator opposites[] = {
        [FILTER_EQUAL] = FILTER_NOT_EQUAL,    [FILTER_NOT_EQUAL] = FILTER_EQUAL,
        [FILTER_LESS] = FILTER_GREATER_EQUAL, [FILTER_GREATER_EQUAL] = FILTER_LESS,
        [FILTER_GREATER] = FILTER_LESS_EQUAL, [FILTER_LESS_EQUAL] = FILTER_GREATER,
    };
    enum filter_operator op = node->op == FILTER_IN ? FILTER_EQUAL : node->op;
    return negated ? opposites[op] : op;
}

static bool zero_passes(enum filter_operator op, double number)
{
    return op == FILTER_EQUAL        ? number == 0
           : op == FILTER_NOT_EQUAL  ? number != 0
           : op == FILTER_LESS       ? number > 0
           : op == FILTER_LESS_EQUAL ? number >= 0
           : op == FILTER_GREATER    ? number < 0
                                     : number <= 0;
}

/* Without a list of fields, `push_filters: on` vouches for the types. */
static bool has_type(const struct ask *ask, struct text property, enum field_type type)
{
    const struct field *field = profile_field(ask->profile, property);
    return field ? field->type == type
                 : ask->profile->fields.count == 0 && ask->settings->push_filters == FILTER_PUSH_ON;
}

static bool is_safe(const struct ask *ask, struct text property, enum filter_operator op,
                    const struct literal *literal)
{
    if (literal->type == LITERAL_STRING) {
        return op == FILTER_EQUAL && is_plain_string(literal->string) &&
               has_type(ask, property, FIELD_STRING);
    }
    return literal->type == LITERAL_NUMBER && literal->number == floor(literal->number) &&
           fabs(literal->number) <= MAX_INTEGER && !zero_passes(op, literal->number) &&
           has_type(ask, property, FIELD_INTEGER);
}

static bool is_conjunction(const struct filter_node *node, bool negated)
{
    return (node->op == FILTER_AND) != negated;
}

static bool survives(const struct ask *ask, const struct filter_node *node, bool negated)
{
    if (node->op == FILTER_NOT) {
        return survives(ask, node->first_child, !negated);
    }
    if (node->op == FILTER_AND || node->op == FILTER_OR) {
        bool any = false;
        bool all = true;
        for (const struct filter_node *child = node->first_child; child; child = child->next) {
            bool kept = survives(ask, child, negated);
            any |= kept;
            all &= kept;
        }
        return is_conjunction(node, negated) ? any : all;
    }
    bool safe = node->op != FILTER_IS_NULL && is_plain_name(node->property);
    for (size_t i = 0; safe && i < node->literal_count; i++) {
        safe = is_safe(ask, node->property, operator_of(node, negated), &node->literals[i]);
    }
    return safe;
}

static size_t count_literals(const struct filter_node *node)
{
    size_t count = node->literal_count;
    for (const struct filter_node *child = node->first_child; child; child = child->next) {
        count += count_literals(child);
    }
    return count;
}

bool pushdown_is_possible(const struct ask *ask, const struct filter *filter)
{
    enum filter_push push = ask->settings->push_filters;
    return (push == FILTER_PUSH_ON || (push == FILTER_PUSH_AUTO && ask->profile->takes_filters)) &&
           count_literals(filter_root(filter)) <= MAX_LITERALS &&
           survives(ask, filter_root(filter), false);
}

static void write_leaf(struct buffer *out, const struct syntax *syntax,
                       const struct filter_node *node, bool negated)
{
    bool several = node->literal_count > 1;
    buffer_append_string(out, several ? syntax->open[negated] : "");
    for (size_t i = 0; i < node->literal_count; i++) {
        buffer_append_string(out, i > 0 ? syntax->between[negated] : "");
        syntax->compare(out, node->property, operator_of(node, negated), &node->literals[i]);
    }
    buffer_append_string(out, several ? syntax->close[negated] : "");
}

static void write_node(struct buffer *out, const struct syntax *syntax, const struct ask *ask,
                       const struct filter_node *node, bool negated)
{
    if (node->op == FILTER_NOT) {
        write_node(out, syntax, ask, node->first_child, !negated);
        return;
    }
    if (node->op <= FILTER_IN) {
        write_leaf(out, syntax, node, negated);
        return;
    }
    bool all = is_conjunction(node, negated);
    size_t kept = 0;
    for (const struct filter_node *child = node->first_child; child; child = child->next) {
        kept += survives(ask, child, negated);
    }
    const char *before = kept > 1 ? syntax->open[all] : "";
    for (const struct filter_node *child = node->first_child; child; child = child->next) {
        if (survives(ask, child, negated)) {
            buffer_append_string(out, before);
            write_node(out, syntax, ask, child, negated);
            before = syntax->between[all];
        }
    }
    buffer_append_string(out, kept > 1 ? syntax->close[all] : "");
}

/* Appends the literal, with `special` replaced in a string. */
static void write_value(struct buffer *out, const struct literal *literal, char special,
                        const char *escaped)
{
    if (literal->type == LITERAL_NUMBER) {
        buffer_printf(out, "%ld", (long)literal->number);
        return;
    }
    for (size_t i = 0; i < literal->string.length; i++) {
        const char *byte = &literal->string.bytes[i];
        buffer_append(out, *byte == special ? text_of(escaped) : (struct text){byte, 1});
    }
}

static void compare_in_text(struct buffer *out, struct text property, enum filter_operator op,
                            const struct literal *literal)
{
    static const char *const signs[] = {
        [FILTER_EQUAL] = " = ",       [FILTER_NOT_EQUAL] = " <> ", [FILTER_LESS] = " < ",
        [FILTER_LESS_EQUAL] = " <= ", [FILTER_GREATER] = " > ",    [FILTER_GREATER_EQUAL] = " >= ",
    };
    const char *quote = literal->type == LITERAL_STRING ? "'" : "";
    buffer_append(out, property);
    buffer_printf(out, "%s%s", signs[op], quote);
    write_value(out, literal, '\'', "''");
    buffer_append_string(out, quote);
}

static void compare_in_xml(struct buffer *out, struct text property, enum filter_operator op,
                           const struct literal *literal)
{
    static const char *const names[] = {
        [FILTER_EQUAL] = "EqualTo",       [FILTER_NOT_EQUAL] = "NotEqualTo",
        [FILTER_LESS] = "LessThan",       [FILTER_LESS_EQUAL] = "LessThanOrEqualTo",
        [FILTER_GREATER] = "GreaterThan", [FILTER_GREATER_EQUAL] = "GreaterThanOrEqualTo",
    };
    buffer_printf(out, "<PropertyIs%s><ValueReference>", names[op]);
    buffer_append(out, property);
    buffer_append_string(out, "</ValueReference><Literal>");
    write_value(out, literal, '&', "&amp;");
    buffer_printf(out, "</Literal></PropertyIs%s>", names[op]);
}

void pushdown_write_text(struct buffer *out, const struct ask *ask)
{
    static const struct syntax text = {{"(", "("}, {" OR ", " AND "}, {")", ")"}, compare_in_text};
    write_node(out, &text, ask, filter_root(ask->filter), false);
}

void pushdown_write_xml(struct buffer *out, const struct ask *ask)
{
    static const struct syntax xml = {
        {"<Or>", "<And>"}, {"", ""}, {"</Or>", "</And>"}, compare_in_xml};
    write_node(out, &xml, ask, filter_root(ask->filter), false);
}
