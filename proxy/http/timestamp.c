#include "proxy/http/timestamp.h"

#include <math.h>
#include <time.h>

#define END_OF_YEAR_9999 253402300799.0

void timestamp_write(struct buffer *out, double seconds)
{
    long long milliseconds = (long long)(fmin(fmax(seconds, 0), END_OF_YEAR_9999) * 1000);
    time_t whole = (time_t)(milliseconds / 1000);
    struct tm parts = {0};
    gmtime_r(&whole, &parts);
    buffer_printf(out, "\"%04d-%02d-%02dT%02d:%02d:%02d.%03lldZ\"", parts.tm_year + 1900,
                  parts.tm_mon + 1, parts.tm_mday, parts.tm_hour, parts.tm_min, parts.tm_sec,
                  milliseconds % 1000);
}
