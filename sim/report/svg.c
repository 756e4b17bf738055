#include "evr/base/array.h"
#include "sim/report/axis.h"
#include "sim/report/chart.h"
#include "sim/report/format.h"

#include <math.h>

/* In pixels. The legend stands to the right of the plot, and sets the width. */
#define HEIGHT 400
#define LEFT 76.0
#define RIGHT 596.0
#define TOP 48.0
#define BOTTOM 332.0
#define CHARACTER_WIDTH 7.4
#define LEGEND_ROW 22.0
#define LABELLED_BAR_WIDTH 24.0

/* Okabe and Ito's colours, with a marker and dashes each, so that print and all eyes can tell. */
static const struct look {
    const char *colour;
    const char *marker;
    const char *dashes;
} LOOKS[] = {
    {"#0072b2", "m-4 0a4 4 0 1 0 8 0a4 4 0 1 0-8 0", "none"},
    {"#d55e00", "m-3.5-3.5h7v7h-7z", "7 3"},
    {"#009e73", "m0-4.5 4.5 8h-9z", "none"},
    {"#cc79a7", "m0-5 5 5-5 5-5-5z", "2 3"},
    {"#e69f00", "m0 4.5 4.5-8h-9z", "none"},
    {"#444444", "m-4.5 0 8 4.5v-9z", "7 3"},
    {"#56b4e9", "m4.5 0-8 4.5v-9z", "none"},
    {"#999933", "m-5-2h10v4h-10z", "2 3"},
};

struct plot {
    struct buffer *out;
    const struct chart *chart;
    bool bars;
    struct axis x;
    struct axis y;
};

static const struct look *look_of(size_t series)
{
    return &LOOKS[series % ARRAY_LENGTH(LOOKS)];
}

static void write_text(struct buffer *out, double x, double y, const char *attributes,
                       const char *text)
{
    buffer_printf(out, "<text x=\"%.1f\" y=\"%.1f\" %s>", x, y, attributes);
    format_markup(out, text);
    buffer_append_string(out, "</text>\n");
}

static void fit_axes(struct plot *plot)
{
    const struct chart *chart = plot->chart;
    double least_x = INFINITY;
    double most_x = -INFINITY;
    bool from_zero = !chart->spec.log_y && (plot->bars || !chart->spec.fit_y);
    double least_y = from_zero ? 0 : INFINITY;
    double most_y = from_zero ? 0 : -INFINITY;
    for (size_t i = 0; i < chart->points.count; i++) {
        const struct chart_point *point = &chart->points.items[i];
        if (point->y.count > 0) {
            least_x = fmin(least_x, point->x);
            most_x = fmax(most_x, point->x);
            least_y = fmin(least_y, point->y.least);
            most_y = fmax(most_y, point->y.most);
        }
    }
    plot->x = plot->bars ? (struct axis){.low = -0.5, .high = (double)chart->categories.count - 0.5}
                         : axis_spanning(least_x, most_x, chart->spec.log_x);
    plot->y = axis_spanning(plot->bars && chart->spec.log_y ? least_y / 1.5 : least_y, most_y,
                            chart->spec.log_y);
    plot->x.from_pixel = LEFT;
    plot->x.to_pixel = RIGHT;
    plot->y.from_pixel = BOTTOM;
    plot->y.to_pixel = TOP;
}

/* A name that is wider than its group of bars breaks at the space nearest to its middle. */
static void write_category(const struct plot *plot, size_t index)
{
    const char *name = plot->chart->categories.items[index];
    double x = axis_pixel(&plot->x, (double)index);
    double length = (double)strlen(name);
    const char *cut = NULL;
    if (length * CHARACTER_WIDTH > (RIGHT - LEFT) / (double)plot->chart->categories.count) {
        for (const char *space = strchr(name, ' '); space; space = strchr(space + 1, ' ')) {
            if (!cut || fabs((double)(space - name) - length / 2) <
                            fabs((double)(cut - name) - length / 2)) {
                cut = space;
            }
        }
    }
    struct buffer first = {0};
    buffer_append(&first, (struct text){name, cut ? (size_t)(cut - name) : strlen(name)});
    write_text(plot->out, x, BOTTOM + 18, "text-anchor=\"middle\"", buffer_string(&first));
    plot->out->failed |= first.failed;
    buffer_free(&first);
    if (cut) {
        write_text(plot->out, x, BOTTOM + 33, "text-anchor=\"middle\"", cut + 1);
    }
}

static void write_axes(const struct plot *plot)
{
    struct buffer *out = plot->out;
    for (size_t i = 0; i < plot->y.tick_count; i++) {
        double y = axis_pixel(&plot->y, plot->y.ticks[i]);
        buffer_printf(out,
                      "<path d=\"M%g %.1fH%g\" stroke=\"%s\"/>"
                      "<text x=\"%g\" y=\"%.1f\" text-anchor=\"end\">%.8g</text>\n",
                      LEFT, y, RIGHT, plot->y.ticks[i] == 0 ? "#666" : "#e2e2e2", LEFT - 8, y + 4,
                      plot->y.ticks[i] + 0.0);
    }
    for (size_t i = 0; i < plot->x.tick_count; i++) {
        double x = axis_pixel(&plot->x, plot->x.ticks[i]);
        buffer_printf(out,
                      "<path d=\"M%.1f %gv5\" stroke=\"#666\"/>"
                      "<text x=\"%.1f\" y=\"%g\" text-anchor=\"middle\">%.8g</text>\n",
                      x, BOTTOM, x, BOTTOM + 20, plot->x.ticks[i] + 0.0);
    }
    for (size_t i = 0; i < plot->chart->categories.count; i++) {
        write_category(plot, i);
    }
    buffer_printf(out, "<path d=\"M%g %gV%gH%g\" fill=\"none\" stroke=\"#666\"/>\n", LEFT, TOP,
                  BOTTOM, RIGHT);
    write_text(out, (LEFT + RIGHT) / 2, HEIGHT - 14, "text-anchor=\"middle\"",
               plot->chart->spec.x_label);
    write_text(out, -(TOP + BOTTOM) / 2, 20, "text-anchor=\"middle\" transform=\"rotate(-90)\"",
               plot->chart->spec.y_label);
}

static void write_whisker(const struct plot *plot, double x, const struct samples *y,
                          const char *colour)
{
    if (y->most > y->least) {
        buffer_printf(plot->out,
                      "<path d=\"M%.1f %.1fh6h-3V%.1fh-3h6\" fill=\"none\" stroke=\"%s\"/>\n",
                      x - 3, axis_pixel(&plot->y, y->least), axis_pixel(&plot->y, y->most), colour);
    }
}

static void write_marker(struct buffer *out, size_t series, double x, double y)
{
    buffer_printf(out, "<path d=\"M%.1f %.1f%s\" fill=\"%s\"/>\n", x, y, look_of(series)->marker,
                  look_of(series)->colour);
}

static void end_line(struct buffer *out, size_t series)
{
    buffer_printf(out,
                  "\" fill=\"none\" stroke=\"%s\" stroke-width=\"2\" stroke-dasharray=\"%s\"/>\n",
                  look_of(series)->colour, look_of(series)->dashes);
}

/* The series' point with the least x beyond `after`, or NULL. */
static const struct chart_point *point_after(const struct chart *chart, size_t series, double after)
{
    const struct chart_point *next = NULL;
    for (size_t i = 0; i < chart->points.count; i++) {
        const struct chart_point *point = &chart->points.items[i];
        if (point->series == series && point->y.count > 0 && point->x > after &&
            (!next || point->x < next->x)) {
            next = point;
        }
    }
    return next;
}

static void write_line(const struct plot *plot, size_t series)
{
    const struct chart_point *first = point_after(plot->chart, series, -INFINITY);
    buffer_append_string(plot->out, "<path d=\"");
    for (const struct chart_point *at = first; at; at = point_after(plot->chart, series, at->x)) {
        buffer_printf(plot->out, "%c%.1f %.1f", at == first ? 'M' : 'L',
                      axis_pixel(&plot->x, at->x), axis_pixel(&plot->y, at->y.mean));
    }
    end_line(plot->out, series);
    for (const struct chart_point *at = first; at; at = point_after(plot->chart, series, at->x)) {
        double x = axis_pixel(&plot->x, at->x);
        write_whisker(plot, x, &at->y, look_of(series)->colour);
        write_marker(plot->out, series, x, axis_pixel(&plot->y, at->y.mean));
    }
}

static void write_bars(const struct plot *plot, size_t series)
{
    const struct chart *chart = plot->chart;
    double count = (double)chart->series.count;
    double width = fmin(64, 0.84 * (RIGHT - LEFT) / (double)chart->categories.count / count);
    double base = axis_pixel(&plot->y, plot->y.logarithmic ? plot->y.low : 0);
    for (const struct chart_point *at = point_after(chart, series, -INFINITY); at;
         at = point_after(chart, series, at->x)) {
        double x = axis_pixel(&plot->x, at->x) + ((double)series - (count - 1) / 2) * width;
        buffer_printf(plot->out, "<path d=\"M%.1f %.1fV%.1fh%.1fV%.1fz\" fill=\"%s\"/>\n",
                      x - width / 2 + 1, base, axis_pixel(&plot->y, at->y.mean), width - 2, base,
                      look_of(series)->colour);
        write_whisker(plot, x, &at->y, "#222");
        if (width >= LABELLED_BAR_WIDTH) {
            buffer_printf(plot->out,
                          "<text x=\"%.1f\" y=\"%.1f\" text-anchor=\"middle\" font-size=\"10\">"
                          "%.*f</text>\n",
                          x, fmin(base, axis_pixel(&plot->y, at->y.most)) - 4,
                          format_decimals(at->y.mean), at->y.mean);
        }
    }
}

static void write_legend_row(const struct plot *plot, size_t series)
{
    double x = RIGHT + 20;
    double y = TOP + 8 + LEGEND_ROW * (double)series;
    if (plot->bars) {
        buffer_printf(plot->out, "<path d=\"M%g %gh18v12h-18z\" fill=\"%s\"/>\n", x + 10, y - 6,
                      look_of(series)->colour);
    } else {
        buffer_printf(plot->out, "<path d=\"M%g %gh28", x, y);
        end_line(plot->out, series);
        write_marker(plot->out, series, x + 14, y);
    }
    write_text(plot->out, x + 36, y + 4, "", plot->chart->series.items[series]);
}

static double width_of(const struct chart *chart)
{
    double width = 32 + (double)text_of(chart->spec.title).length * CHARACTER_WIDTH * 1.25;
    for (size_t i = 0; i < chart->series.count; i++) {
        width = fmax(width, RIGHT + 68 + (double)strlen(chart->series.items[i]) * CHARACTER_WIDTH);
    }
    return ceil(fmax(width, RIGHT + 160));
}

void chart_write_svg(struct buffer *out, const struct chart *chart)
{
    struct plot plot = {.out = out, .chart = chart, .bars = chart->categories.count > 0};
    fit_axes(&plot);
    double width = width_of(chart);
    buffer_printf(out,
                  "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"%g\" height=\"%d\" "
                  "viewBox=\"0 0 %g %d\" role=\"img\" font-family=\"sans-serif\" font-size=\"13\" "
                  "fill=\"#222\">\n<title>",
                  width, HEIGHT, width, HEIGHT);
    format_markup(out, chart->spec.title);
    buffer_append_string(out, "</title>\n<rect width=\"100%\" height=\"100%\" fill=\"#fff\"/>\n");
    write_text(out, 16, 24, "font-size=\"15\" font-weight=\"bold\"", chart->spec.title);
    write_axes(&plot);
    for (size_t series = 0; series < chart->series.count; series++) {
        if (plot.bars) {
            write_bars(&plot, series);
        } else {
            write_line(&plot, series);
        }
        write_legend_row(&plot, series);
    }
    buffer_append_string(out, "</svg>\n");
}
