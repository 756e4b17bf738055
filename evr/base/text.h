/* A borrowed slice of bytes, not terminated. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <string.h>

struct text {
    const char *bytes; /* NULL in a slice that stands for "absent" */
    size_t length;
};

#define TEXT(literal) ((struct text){"" literal, sizeof(literal) - 1})

/* The arguments for a "%.*s" in a message, cut to a length that leaves room for the rest. */
#define TEXT_SHOWN(text) (int)((text).length < 80 ? (text).length : 80), (text).bytes

/* NULL gives the absent slice. */
static inline struct text text_of(const char *string)
{
    return (struct text){string, string ? strlen(string) : 0};
}

static inline bool text_equal(struct text a, struct text b)
{
    return a.length == b.length && (a.length == 0 || memcmp(a.bytes, b.bytes, a.length) == 0);
}

static inline bool text_is(struct text text, const char *string)
{
    return text_equal(text, text_of(string));
}

/* Equality that ignores the case of ASCII letters. */
bool text_is_caseless(struct text text, const char *string);

/* By bytes, like memcmp. */
int text_compare(struct text a, struct text b);

/* Without leading and trailing ASCII white space. */
struct text text_trim(struct text text);

/* Takes the part before the next separator off `rest`. False once `rest` is used up. */
bool text_split(struct text *rest, char separator, struct text *part);

/* A terminated copy that the caller frees; NULL without memory. */
char *text_copy(struct text text);

/* The length of the well-formed UTF-8 sequence at the start, or 0. */
size_t text_utf8_sequence(struct text text);

bool text_is_utf8(struct text text);
