#include "sim/report/format.h"

#include <math.h>

void format_markup(struct buffer *out, const char *text)
{
    for (; text && *text; text++) {
        if (strchr("&<>\"'", *text)) {
            buffer_printf(out, "&#%d;", *text);
        } else {
            buffer_append_char(out, *text);
        }
    }
}

void format_csv_field(struct buffer *out, const char *text)
{
    if (!text || !strpbrk(text, ",\"\r\n")) {
        buffer_append_string(out, text);
        return;
    }
    buffer_append_char(out, '"');
    for (; *text; text++) {
        if (*text == '"') {
            buffer_append_char(out, '"');
        }
        buffer_append_char(out, *text);
    }
    buffer_append_char(out, '"');
}

void format_csv_samples(struct buffer *out, const struct samples *samples)
{
    if (samples->count == 0) {
        buffer_append_string(out, ",,,,0");
        return;
    }
    buffer_printf(out, "%.7g,%.4g,%.7g,%.7g,%zu", samples->mean, samples_deviation(samples),
                  samples->least, samples->most, samples->count);
}

int format_decimals(double figure)
{
    double size = fabs(figure);
    return size >= 100 ? 0 : size >= 10 || size == 0 ? 1 : size >= 0.1 ? 2 : 3;
}
