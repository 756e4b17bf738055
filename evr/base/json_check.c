/* The grammar of RFC 8259, checked without building anything. */
#include "evr/base/json.h"

#include <ctype.h>

struct checker {
    const char *at;
    const char *end;
    const char *problem;
};

static bool refuse(struct checker *checker, const char *problem)
{
    checker->problem = checker->at < checker->end ? problem : "the text ends too soon";
    return false;
}

/* The next byte, or -1. */
static int peek(const struct checker *checker)
{
    return checker->at < checker->end ? (unsigned char)*checker->at : -1;
}

static bool accept(struct checker *checker, char byte)
{
    bool found = peek(checker) == byte;
    checker->at += found;
    return found;
}

static void skip_space(struct checker *checker)
{
    for (int byte; (byte = peek(checker)) == ' ' || byte == '\n' || byte == '\r' || byte == '\t';) {
        checker->at++;
    }
}

static bool check_digits(struct checker *checker)
{
    const char *start = checker->at;
    while (peek(checker) >= '0' && peek(checker) <= '9') {
        checker->at++;
    }
    return checker->at > start || refuse(checker, "a value or a digit was expected");
}

static bool check_number(struct checker *checker)
{
    accept(checker, '-');
    if (!accept(checker, '0') && !check_digits(checker)) {
        return false;
    }
    if (accept(checker, '.') && !check_digits(checker)) {
        return false;
    }
    if (!accept(checker, 'e') && !accept(checker, 'E')) {
        return true;
    }
    checker->at += peek(checker) == '+' || peek(checker) == '-';
    return check_digits(checker);
}

static bool check_escape(struct checker *checker)
{
    if (accept(checker, 'u')) {
        for (int i = 0; i < 4; i++, checker->at++) {
            if (!isxdigit(peek(checker))) {
                return refuse(checker, "\\u needs four hexadecimal digits");
            }
        }
        return true;
    }
    int byte = peek(checker);
    if (byte <= 0 || !strchr("\"\\/bfnrt", byte)) {
        return refuse(checker, "an unknown escape in a string");
    }
    checker->at++;
    return true;
}

static bool check_string(struct checker *checker)
{
    if (!accept(checker, '"')) {
        return refuse(checker, "a name in double quotes was expected");
    }
    while (!accept(checker, '"')) {
        int byte = peek(checker);
        if (byte < ' ') {
            return refuse(checker, "a control character in a string");
        }
        struct text rest = {checker->at, (size_t)(checker->end - checker->at)};
        size_t length = byte < 0x80 ? 1 : text_utf8_sequence(rest);
        if (length == 0) {
            return refuse(checker, "a string is not UTF-8");
        }
        checker->at += length;
        if (byte == '\\' && !check_escape(checker)) {
            return false;
        }
    }
    return true;
}

static bool check_word(struct checker *checker, const char *word)
{
    for (; *word; word++) {
        if (!accept(checker, *word)) {
            return refuse(checker, "a value was expected");
        }
    }
    return true;
}

static bool check_value(struct checker *checker, int depth);

static bool check_name(struct checker *checker)
{
    skip_space(checker);
    if (!check_string(checker)) {
        return false;
    }
    skip_space(checker);
    return accept(checker, ':') || refuse(checker, "a colon was expected");
}

static bool check_container(struct checker *checker, int depth, char closer)
{
    if (depth >= JSON_MAX_DEPTH) {
        return refuse(checker, "nested more deeply than the limit of 64");
    }
    checker->at++;
    skip_space(checker);
    if (accept(checker, closer)) {
        return true;
    }
    do {
        if ((closer == '}' && !check_name(checker)) || !check_value(checker, depth + 1)) {
            return false;
        }
        skip_space(checker);
    } while (accept(checker, ','));
    return accept(checker, closer) || refuse(checker, "a comma or a closing bracket was expected");
}

static bool check_value(struct checker *checker, int depth)
{
    skip_space(checker);
    switch (peek(checker)) {
    case '{':
        return check_container(checker, depth, '}');
    case '[':
        return check_container(checker, depth, ']');
    case '"':
        return check_string(checker);
    case 't':
        return check_word(checker, "true");
    case 'f':
        return check_word(checker, "false");
    case 'n':
        return check_word(checker, "null");
    default:
        return check_number(checker);
    }
}

static bool report(struct text document, const struct checker *checker, struct error *error)
{
    size_t line = 1;
    size_t column = 1;
    for (const char *at = document.bytes; at < checker->at; at++) {
        line += *at == '\n';
        column = *at == '\n' ? 1 : column + 1;
    }
    return error_set(error, ERROR_INVALID, "line %zu, column %zu: bad JSON: %s", line, column,
                     checker->problem);
}

bool json_check_next(struct text document, size_t *offset, struct text *value, struct error *error)
{
    if (document.length == 0) {
        return error_set(error, ERROR_INVALID, "bad JSON: the text is empty");
    }
    struct checker checker = {document.bytes + *offset, document.bytes + document.length, NULL};
    skip_space(&checker);
    const char *start = checker.at;
    if (!check_value(&checker, 0)) {
        return report(document, &checker, error);
    }
    *value = (struct text){start, (size_t)(checker.at - start)};
    *offset = (size_t)(checker.at - document.bytes);
    return true;
}

bool json_check(struct text document, struct text *value, struct error *error)
{
    size_t offset = 0;
    if (!json_check_next(document, &offset, value, error)) {
        return false;
    }
    struct checker checker = {document.bytes + offset, document.bytes + document.length,
                              "more text follows the value"};
    skip_space(&checker);
    return checker.at == checker.end || report(document, &checker, error);
}
