#include "upstream/store/numeral.h"

#include "evr/base/array.h"

#include <ctype.h>

/* More digits than this may not survive in a double. */
#define EXACT_DIGITS 15

static bool take(struct text *rest, struct text prefix)
{
    if (rest->length < prefix.length || memcmp(rest->bytes, prefix.bytes, prefix.length) != 0) {
        return false;
    }
    *rest = (struct text){rest->bytes + prefix.length, rest->length - prefix.length};
    return true;
}

static void put(struct numeral *numeral, char byte)
{
    numeral->json[numeral->length++] = byte;
}

static size_t copy_digits(struct text *rest, struct numeral *numeral)
{
    size_t count = 0;
    for (; count < rest->length && isdigit((unsigned char)rest->bytes[count]); count++) {
        put(numeral, rest->bytes[count]);
    }
    *rest = (struct text){rest->bytes + count, rest->length - count};
    return count;
}

static bool take_separator(struct text *rest, enum decimal_mark mark)
{
    return rest->length > 0 && (take(rest, mark == DECIMAL_POINT ? TEXT(",") : TEXT(".")) ||
                                take(rest, TEXT(" ")) || take(rest, TEXT("'")) ||
                                take(rest, TEXT("\xC2\xA0")) || take(rest, TEXT("\xE2\x80\xAF")));
}

/* Copies the digits before the mark, and counts them. False if they are grouped wrongly. */
static bool read_whole(struct text *rest, enum decimal_mark mark, struct numeral *numeral,
                       size_t *digits)
{
    while (rest->length > 1 && rest->bytes[0] == '0' && isdigit((unsigned char)rest->bytes[1])) {
        take(rest, TEXT("0"));
        numeral->is_code = true;
    }
    size_t start = numeral->length;
    size_t leading = copy_digits(rest, numeral);
    if (leading == 0) {
        put(numeral, '0');
    }
    while (take_separator(rest, mark)) {
        if (leading > 3 || numeral->is_code || numeral->json[start] == '0' ||
            copy_digits(rest, numeral) != 3) {
            return false;
        }
        numeral->is_grouped = true;
    }
    *digits = leading ? numeral->length - start : 0;
    return true;
}

static bool read_exponent(struct text *rest, struct numeral *numeral)
{
    if (!take(rest, TEXT("e")) && !take(rest, TEXT("E"))) {
        return true;
    }
    put(numeral, 'e');
    if (take(rest, TEXT("-"))) {
        put(numeral, '-');
    } else if (!take(rest, TEXT("+")) && !numeral->has_fraction) {
        numeral->is_code = true;
    }
    size_t digits = copy_digits(rest, numeral);
    numeral->is_code |= digits > 2;
    return digits > 0;
}

bool numeral_read(struct text text, enum decimal_mark mark, struct numeral *numeral)
{
    numeral->length = 0;
    numeral->has_fraction = numeral->is_grouped = numeral->is_code = false;
    if (text.length > NUMERAL_MAX_LENGTH) {
        return false;
    }
    bool has_plus = take(&text, TEXT("+"));
    if (!has_plus && (take(&text, TEXT("-")) || take(&text, TEXT("\xE2\x88\x92")))) {
        put(numeral, '-');
    }
    size_t digits = 0;
    if (!read_whole(&text, mark, numeral, &digits)) {
        return false;
    }
    if (take(&text, mark == DECIMAL_POINT ? TEXT(".") : TEXT(","))) {
        put(numeral, '.');
        numeral->has_fraction = true;
        digits = copy_digits(&text, numeral);
    } else if (has_plus || digits > EXACT_DIGITS) {
        numeral->is_code = true;
    }
    return digits > 0 && read_exponent(&text, numeral) && text.length == 0;
}

bool numeral_read_degrees(struct text text, struct numeral *numeral)
{
    if (text.length > 2 && memcmp(text.bytes + text.length - 2, "°", 2) == 0) {
        text.length -= 2;
    }
    enum decimal_mark mark = memchr(text.bytes, ',', text.length) ? DECIMAL_COMMA : DECIMAL_POINT;
    return numeral_read(text, mark, numeral) && !numeral->is_grouped;
}

bool numeral_is_missing(struct text text)
{
    static const char *const words[] = {"",        "na",    "n/a",   "#n/a",  "nan",
                                        "null",    "none",  "\\n",   "-",     "#div/0!",
                                        "#value!", "#ref!", "#num!", "#name?"};
    bool is_short = text.length <= 4 || text.bytes[0] == '#';
    for (size_t i = 0; is_short && i < ARRAY_LENGTH(words); i++) {
        if (text_is_caseless(text, words[i])) {
            return true;
        }
    }
    return false;
}
