/* Numbers as people and spreadsheets write them: 1234.5, 1,234.5, 1.234,5 or 1 234,5. */
#pragma once

#include "evr/base/text.h"

#define NUMERAL_MAX_LENGTH 400

enum decimal_mark {
    DECIMAL_POINT,
    DECIMAL_COMMA,
};

struct numeral {
    char json[NUMERAL_MAX_LENGTH + 2]; /* the same digits as a JSON number; not terminated */
    size_t length;
    bool has_fraction;
    bool is_grouped; /* in thousands */
    /* As a number it would lose something: 01234, +4930123, 12E3, or more than 15 digits. */
    bool is_code;
};

/* False if the text is no number under this mark. */
bool numeral_read(struct text text, enum decimal_mark mark, struct numeral *numeral);

/* Degrees never run into thousands, so either mark is a decimal one. A ° may follow. */
bool numeral_read_degrees(struct text text, struct numeral *numeral);

static inline struct text numeral_json(const struct numeral *numeral)
{
    return (struct text){numeral->json, numeral->length};
}

/* Whether the text is empty, or a usual word for "no number", such as NA or NULL. */
bool numeral_is_missing(struct text text);
