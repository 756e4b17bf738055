#include "sim/report/chart.h"

#include "evr/base/array.h"
#include "sim/report/format.h"

#include <stdlib.h>

/* Its index, or the count. */
static size_t find_name(const struct chart_names *names, const char *name)
{
    size_t index = 0;
    while (index < names->count && strcmp(names->items[index], name) != 0) {
        index++;
    }
    return index;
}

static bool intern(struct chart_names *names, const char *name, size_t *index)
{
    *index = find_name(names, name);
    if (*index < names->count) {
        return true;
    }
    char *copy = text_copy(text_of(name));
    if (!copy || !array_push(names, copy)) {
        free(copy);
        return false;
    }
    return true;
}

static size_t find_point(const struct chart *chart, size_t series, double x)
{
    size_t index = 0;
    while (index < chart->points.count &&
           (chart->points.items[index].series != series || chart->points.items[index].x != x)) {
        index++;
    }
    return index;
}

void chart_add(struct chart *chart, const char *series, double x, double y)
{
    if (!chart || chart->failed) {
        return;
    }
    struct chart_point point = {.x = x};
    chart->failed = !intern(&chart->series, series, &point.series);
    size_t index = find_point(chart, point.series, x);
    if (chart->failed || (index == chart->points.count && !array_push(&chart->points, point))) {
        chart->failed = true;
        return;
    }
    samples_add(&chart->points.items[index].y, y);
}

void chart_add_bar(struct chart *chart, const char *series, const char *category, double y)
{
    size_t index = 0;
    if (chart && !intern(&chart->categories, category, &index)) {
        chart->failed = true;
    }
    chart_add(chart, series, (double)index, y);
}

struct samples chart_samples(const struct chart *chart, const char *series, double x)
{
    if (!chart) {
        return (struct samples){0};
    }
    size_t index = find_point(chart, find_name(&chart->series, series), x);
    return index < chart->points.count ? chart->points.items[index].y : (struct samples){0};
}

struct samples chart_bar_samples(const struct chart *chart, const char *series,
                                 const char *category)
{
    return chart_samples(chart, series,
                         chart ? (double)find_name(&chart->categories, category) : 0);
}

static void write_row(struct buffer *out, const struct chart *chart,
                      const struct chart_point *point)
{
    format_csv_field(out, chart->series.items[point->series]);
    buffer_append_char(out, ',');
    if (chart->categories.count > 0) {
        format_csv_field(out, chart->categories.items[(size_t)point->x]);
    } else {
        buffer_printf(out, "%.10g", point->x);
    }
    buffer_append_char(out, ',');
    format_csv_samples(out, &point->y);
    buffer_append_char(out, '\n');
}

void chart_write_csv(struct buffer *out, const struct chart *chart)
{
    buffer_append_string(out, "series,");
    format_csv_field(out, chart->spec.x_label && *chart->spec.x_label ? chart->spec.x_label : "x");
    buffer_append_char(out, ',');
    format_csv_field(out, chart->spec.y_label);
    buffer_append_string(out, ",deviation,least,most,seeds\n");
    for (size_t series = 0; series < chart->series.count; series++) {
        for (size_t i = 0; i < chart->points.count; i++) {
            if (chart->points.items[i].series == series) {
                write_row(out, chart, &chart->points.items[i]);
            }
        }
    }
}

static void free_names(struct chart_names *names)
{
    for (size_t i = 0; i < names->count; i++) {
        free(names->items[i]);
    }
    free(names->items);
}

void chart_free(struct chart *chart)
{
    free_names(&chart->series);
    free_names(&chart->categories);
    free(chart->points.items);
    *chart = (struct chart){0};
}
