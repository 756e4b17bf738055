#include "evr/base/text.h"

#include <stdlib.h>
#include <strings.h>

bool text_is_caseless(struct text text, const char *string)
{
    return text.length == strlen(string) &&
           (text.length == 0 || strncasecmp(text.bytes, string, text.length) == 0);
}

int text_compare(struct text a, struct text b)
{
    size_t shared = a.length < b.length ? a.length : b.length;
    int order = shared > 0 ? memcmp(a.bytes, b.bytes, shared) : 0;
    return order != 0 ? order : (a.length > b.length) - (a.length < b.length);
}

static bool is_space(char byte)
{
    return byte == ' ' || (byte >= '\t' && byte <= '\r');
}

struct text text_trim(struct text text)
{
    while (text.length > 0 && is_space(text.bytes[0])) {
        text.bytes++;
        text.length--;
    }
    while (text.length > 0 && is_space(text.bytes[text.length - 1])) {
        text.length--;
    }
    return text;
}

bool text_split(struct text *rest, char separator, struct text *part)
{
    if (!rest->bytes) {
        return false;
    }
    const char *found = memchr(rest->bytes, separator, rest->length);
    *part = (struct text){rest->bytes, found ? (size_t)(found - rest->bytes) : rest->length};
    *rest = found ? (struct text){found + 1, rest->length - part->length - 1} : (struct text){0};
    return true;
}

char *text_copy(struct text text)
{
    char *copy = malloc(text.length + 1);
    if (!copy) {
        return NULL;
    }
    if (text.length > 0) {
        memcpy(copy, text.bytes, text.length);
    }
    copy[text.length] = '\0';
    return copy;
}

size_t text_utf8_sequence(struct text text)
{
    const unsigned char *bytes = (const unsigned char *)text.bytes;
    if (text.length == 0 || bytes[0] < 0x80) {
        return text.length > 0;
    }
    size_t length = bytes[0] >= 0xf0 ? 4 : bytes[0] >= 0xe0 ? 3 : 2;
    if (bytes[0] < 0xc2 || bytes[0] > 0xf4 || length > text.length) {
        return 0;
    }
    /* The second byte's range rules out overlong forms, surrogates and what lies past U+10FFFF. */
    unsigned low = bytes[0] == 0xe0 ? 0xa0 : bytes[0] == 0xf0 ? 0x90 : 0x80;
    unsigned high = bytes[0] == 0xed ? 0x9f : bytes[0] == 0xf4 ? 0x8f : 0xbf;
    for (size_t i = 1; i < length; i++) {
        if (bytes[i] < (i == 1 ? low : 0x80) || bytes[i] > (i == 1 ? high : 0xbf)) {
            return 0;
        }
    }
    return length;
}

bool text_is_utf8(struct text text)
{
    for (size_t at = 0, step; at < text.length; at += step) {
        step = text_utf8_sequence((struct text){text.bytes + at, text.length - at});
        if (step == 0) {
            return false;
        }
    }
    return true;
}
