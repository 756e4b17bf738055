#pragma once

#include "evr/base/text.h"

/* How many characters follow the point in a number as it was printed. */
static inline int decimals_of(struct text number)
{
    const char *point = memchr(number.bytes, '.', number.length);
    return point ? (int)(number.bytes + number.length - point) - 1 : 0;
}
