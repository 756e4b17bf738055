/* The tokens of CQL2 text. */
#include "evr/base/array.h"
#include "evr/query/filter_internal.h"

static bool is_digit(char byte)
{
    return byte >= '0' && byte <= '9';
}

static bool begins_name(char byte)
{
    return ((byte | 0x20) >= 'a' && (byte | 0x20) <= 'z') || byte == '_' || (byte & 0x80);
}

static size_t name_length(struct text text)
{
    size_t length = 1;
    while (length < text.length &&
           (begins_name(text.bytes[length]) || is_digit(text.bytes[length]) ||
            text.bytes[length] == ':' || text.bytes[length] == '.')) {
        length++;
    }
    return length;
}

/* Takes in trailing letters too, so that "5x" is one bad number. */
static size_t number_length(struct text text)
{
    size_t length = name_length(text);
    if (length < text.length && (text.bytes[length - 1] | 0x20) == 'e' &&
        (text.bytes[length] == '-' || text.bytes[length] == '+')) {
        length += name_length((struct text){text.bytes + length, text.length - length});
    }
    return length;
}

/* A doubled quote stands for one. Returns 0 if the quote stays open. */
static size_t quoted_length(struct text text)
{
    char quote = text.bytes[0];
    for (size_t at = 1; at < text.length; at++) {
        if (text.bytes[at] == quote && (++at == text.length || text.bytes[at] != quote)) {
            return at;
        }
    }
    return 0;
}

static size_t symbol_length(struct text text)
{
    char first = text.bytes[0];
    char second = (char)(text.length > 1 ? text.bytes[1] : '\0');
    if ((first == '<' && second == '>') ||
        ((first == '<' || first == '>' || first == '!') && second == '=')) {
        return 2;
    }
    return first != '\0' && strchr("=<>(),", first);
}

static struct token token_at(struct text text)
{
    char first = text.bytes[0];
    if (begins_name(first)) {
        return (struct token){TOKEN_NAME, {text.bytes, name_length(text)}};
    }
    if (is_digit(first) || first == '-' || first == '+' || first == '.') {
        return (struct token){TOKEN_NUMBER, {text.bytes, number_length(text)}};
    }
    bool quoted = first == '\'' || first == '"';
    size_t length = quoted ? quoted_length(text) : symbol_length(text);
    if (length == 0) {
        return (struct token){TOKEN_BAD, text};
    }
    enum token_kind kind = !quoted ? TOKEN_SYMBOL : first == '"' ? TOKEN_QUOTED_NAME : TOKEN_STRING;
    return (struct token){kind, {text.bytes, length}};
}

struct token token_next(struct text *rest)
{
    *rest = text_trim(*rest);
    if (rest->length == 0) {
        return (struct token){TOKEN_END, TEXT("")};
    }
    struct token token = token_at(*rest);
    rest->bytes += token.text.length;
    rest->length -= token.text.length;
    return token;
}

bool token_is_keyword(struct token token)
{
    static const struct text keywords[] = {{"AND", 3},  {"OR", 2},   {"NOT", 3},  {"IN", 2},
                                           {"IS", 2},   {"NULL", 4}, {"LIKE", 4}, {"BETWEEN", 7},
                                           {"TRUE", 4}, {"FALSE", 5}};
    for (size_t i = 0; token.kind == TOKEN_NAME && i < ARRAY_LENGTH(keywords); i++) {
        if (token.text.length == keywords[i].length &&
            text_is_caseless(token.text, keywords[i].bytes)) {
            return true;
        }
    }
    return false;
}
