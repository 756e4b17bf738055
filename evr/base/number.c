#include "evr/base/number.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

/* Integers below this, and these powers of ten, are exact doubles; one division then rounds once.
 */
#define EXACT_LIMIT (UINT64_C(1) << 53)
static const double powers_of_ten[] = {1e0,  1e1,  1e2,  1e3,  1e4,  1e5,  1e6,  1e7,  1e8, 1e9,
                                       1e10, 1e11, 1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18};

static bool is_digit(char byte)
{
    return byte >= '0' && byte <= '9';
}

static bool parse_with_library(struct text text, double *number)
{
    char copy[1100];
    if (text.length >= sizeof copy) {
        return false;
    }
    memcpy(copy, text.bytes, text.length);
    copy[text.length] = '\0';
    if (strspn(copy, "0123456789+-.eE") != text.length) {
        return false;
    }
    char *end;
    *number = strtod(copy, &end);
    return end == copy + text.length && isfinite(*number);
}

bool number_parse(struct text text, double *number)
{
    if (text.length == 0) {
        return false;
    }
    bool negative = text.bytes[0] == '-';
    uint64_t mantissa = 0;
    size_t digits = 0;
    size_t whole_digits = SIZE_MAX;
    for (size_t at = negative; at < text.length; at++) {
        if (is_digit(text.bytes[at]) && digits < 18) {
            mantissa = mantissa * 10 + (uint64_t)(text.bytes[at] - '0');
            digits++;
        } else if (text.bytes[at] == '.' && whole_digits == SIZE_MAX) {
            whole_digits = digits;
        } else {
            return parse_with_library(text, number);
        }
    }
    if (digits == 0 || mantissa >= EXACT_LIMIT) {
        return parse_with_library(text, number);
    }
    size_t decimals = whole_digits == SIZE_MAX ? 0 : digits - whole_digits;
    double magnitude = (double)mantissa / powers_of_ten[decimals];
    *number = negative ? -magnitude : magnitude;
    return true;
}

bool number_parse_count(struct text text, uint64_t *count)
{
    *count = 0;
    for (size_t at = 0; at < text.length; at++) {
        if (!is_digit(text.bytes[at]) || __builtin_mul_overflow(*count, 10, count) ||
            __builtin_add_overflow(*count, text.bytes[at] - '0', count)) {
            return false;
        }
    }
    return text.length > 0;
}

static void write_decimal(struct buffer *out, uint64_t mantissa, int decimals)
{
    char digits[48];
    size_t at = sizeof digits;
    for (; decimals > 0 && mantissa % 10 == 0; decimals--) {
        mantissa /= 10;
    }
    for (int written = 0; mantissa > 0 || written <= decimals; written++) {
        if (written == decimals && decimals > 0) {
            digits[--at] = '.';
        }
        digits[--at] = (char)('0' + mantissa % 10);
        mantissa /= 10;
    }
    buffer_append(out, (struct text){digits + at, sizeof digits - at});
}

/* Numbers of up to 15 digits, which is most coordinates, need no printf. */
static bool write_short(struct buffer *out, double number)
{
    double magnitude = fabs(number);
    if (!(magnitude < 1e15) || (magnitude < 1e-4 && magnitude > 0)) {
        return false;
    }
    int decimals = 18;
    while (magnitude * powers_of_ten[decimals] >= 1e15) {
        decimals--;
    }
    uint64_t mantissa = (uint64_t)llround(magnitude * powers_of_ten[decimals]);
    if ((double)mantissa / powers_of_ten[decimals] != magnitude) {
        return false;
    }
    if (number < 0) {
        buffer_append_char(out, '-');
    }
    write_decimal(out, mantissa, decimals);
    return true;
}

void number_write(struct buffer *out, double number)
{
    if (write_short(out, number)) {
        return;
    }
    char digits[32];
    bool tried_short = fabs(number) >= 1e-4 && fabs(number) < 1e15;
    for (int precision = tried_short ? 16 : 15; precision <= 17; precision++) {
        snprintf(digits, sizeof digits, "%.*g", precision, number);
        if (precision == 17 || strtod(digits, NULL) == number) {
            break;
        }
    }
    buffer_append_string(out, digits);
}

void number_write_count(struct buffer *out, uint64_t count)
{
    write_decimal(out, count, 0);
}
