#include "sim/trace/timestamp.h"

#include <ctype.h>
#include <time.h>

#define LONGEST_TIMESTAMP 63

/* Each reader below moves `*at` only if it succeeds. */
static bool read_digits(const char **at, size_t least, size_t most, int *value)
{
    size_t count = 0;
    int number = 0;
    for (; count < most && isdigit((unsigned char)(*at)[count]); count++) {
        number = number * 10 + ((*at)[count] - '0');
    }
    if (count < least) {
        return false;
    }
    *at += count;
    *value = number;
    return true;
}

static bool skip_one_of(const char **at, const char *choices)
{
    bool found = **at != '\0' && strchr(choices, **at);
    *at += found;
    return found;
}

static bool skip_word(const char **at, const char *word)
{
    const char *start = *at + strspn(*at, " ");
    bool found = strncasecmp(start, word, strlen(word)) == 0;
    *at = found ? start + strlen(word) : *at;
    return found;
}

/* In `layout`, Y, M and D are the parts; m and d have exactly two digits; - is any of "-/.". */
static bool read_date_as(const char **at, const char *layout, double *seconds)
{
    const char *next = *at;
    struct tm date = {0};
    for (const char *part = layout; *part; part++) {
        int *field = tolower(*part) == 'm' ? &date.tm_mon : &date.tm_mday;
        if (!(*part == 'Y'     ? read_digits(&next, 4, 4, &date.tm_year)
              : isalpha(*part) ? read_digits(&next, islower(*part) ? 2 : 1, 2, field)
                               : skip_one_of(&next, *part == '-' ? "-/." : "."))) {
            return false;
        }
    }
    date.tm_year -= 1900;
    date.tm_mon -= 1;
    struct tm normal = date;
    time_t midnight = timegm(&normal);
    if (normal.tm_mon != date.tm_mon || normal.tm_mday != date.tm_mday) {
        return false;
    }
    *seconds = (double)midnight;
    *at = next;
    return true;
}

static double read_fraction(const char **at)
{
    double fraction = 0;
    double scale = 1;
    if (skip_one_of(at, ".,")) {
        for (int digit; read_digits(at, 1, 1, &digit);) {
            fraction = fraction * 10 + digit;
            scale *= 10;
        }
    }
    return fraction / scale;
}

static bool read_clock(const char **at, double *seconds)
{
    int hour = 0;
    int minute = 0;
    int second = 0;
    double fraction = 0;
    if (!read_digits(at, 1, 2, &hour)) {
        return false;
    }
    bool colons = skip_one_of(at, ":");
    if (!read_digits(at, 2, 2, &minute)) {
        return false;
    }
    if (colons ? skip_one_of(at, ":") : isdigit((unsigned char)**at)) {
        if (!read_digits(at, 2, 2, &second)) {
            return false;
        }
        fraction = read_fraction(at);
    }
    bool is_pm = skip_word(at, "PM");
    if (is_pm || skip_word(at, "AM")) {
        hour = hour > 12 ? 99 : hour % 12 + (is_pm ? 12 : 0);
    }
    *seconds = hour * 3600 + minute * 60 + second + fraction;
    return hour <= 24 && minute < 60 && second <= 60;
}

static bool read_zone(const char **at, double *offset_s)
{
    (void)(skip_word(at, "Z") || skip_word(at, "UTC") || skip_word(at, "GMT"));
    bool is_west = skip_word(at, "-");
    int hours = 0;
    int minutes = 0;
    if (is_west || skip_word(at, "+")) {
        if (!read_digits(at, 1, 2, &hours)) {
            return false;
        }
        skip_one_of(at, ":");
        read_digits(at, 2, 2, &minutes);
    }
    *offset_s = (is_west ? -1 : 1) * (hours * 3600 + minutes * 60);
    return hours < 24 && minutes < 60;
}

bool timestamp_parse(struct text text, double *seconds)
{
    char copy[LONGEST_TIMESTAMP + 1] = {0};
    if (text.length == 0 || text.length > LONGEST_TIMESTAMP) {
        return false;
    }
    memcpy(copy, text.bytes, text.length);
    const char *at = copy;
    double day_s = 0;
    double clock_s = 0;
    double offset_s = 0;
    if (read_date_as(&at, "Y-M-D", &day_s) || read_date_as(&at, "D.M.Y", &day_s) ||
        read_date_as(&at, "Ymd", &day_s)) {
        at += strspn(at, "Tt ,");
    } else if (!strchr(copy, ':')) {
        return false;
    }
    if (*at && !(read_clock(&at, &clock_s) && read_zone(&at, &offset_s))) {
        return false;
    }
    *seconds = day_s + clock_s - offset_s;
    return at == copy + text.length;
}
