#include "evr/base/json.h"
#include "evr/base/number.h"
#include "sim/report/write.h"

#include <inttypes.h>

/* `before` is the punctuation and the name that lead up to the value. */
static void write_string(struct buffer *out, const char *before, const char *value)
{
    buffer_append_string(out, before);
    json_write_string(out, text_of(value ? value : ""));
}

static void write_number(struct buffer *out, const char *before, double value)
{
    buffer_append_string(out, before);
    number_write(out, value);
}

static void write_samples(struct buffer *out, const char *before, const struct samples *samples)
{
    buffer_append_string(out, before);
    if (samples->count == 0) {
        buffer_append_string(out, "null");
        return;
    }
    write_number(out, "{\"mean\":", samples->mean);
    write_number(out, ",\"deviation\":", samples_deviation(samples));
    write_number(out, ",\"least\":", samples->least);
    write_number(out, ",\"most\":", samples->most);
    buffer_printf(out, ",\"seeds\":%zu}", samples->count);
}

static void write_claim(struct buffer *out, const struct claim *claim)
{
    write_string(out, "{\"claim\":", claim->text);
    write_string(out, ",\"unit\":", claim->unit);
    if (claim->kind == CLAIM_OURS) {
        buffer_append_string(out, ",\"paper\":null");
    } else {
        static const char *const OPENINGS[] = {[CLAIM_FIGURE] = ",\"paper\":{\"figure\":",
                                               [CLAIM_RANGE] = ",\"paper\":{\"from\":",
                                               [CLAIM_ABOVE] = ",\"paper\":{\"above\":",
                                               [CLAIM_BELOW] = ",\"paper\":{\"below\":"};
        write_number(out, OPENINGS[claim->kind], claim->paper);
        if (claim->kind == CLAIM_RANGE) {
            write_number(out, ",\"to\":", claim->paper_high);
        }
        buffer_append_char(out, '}');
    }
    write_samples(out, ",\"ours\":", &claim->ours);
    write_string(out, ",\"verdict\":", claim_verdict(claim));
    buffer_append_char(out, '}');
}

static void write_chart(struct buffer *out, const struct chart *chart)
{
    write_string(out, "{\"name\":", chart->spec.name);
    write_string(out, ",\"title\":", chart->spec.title);
    write_string(out, ",\"x_label\":", chart->spec.x_label);
    write_string(out, ",\"y_label\":", chart->spec.y_label);
    buffer_append_string(out, ",\"points\":[");
    for (size_t i = 0; i < chart->points.count; i++) {
        const struct chart_point *point = &chart->points.items[i];
        write_string(out,
                     i > 0 ? ",{\"series\":" : "{\"series\":", chart->series.items[point->series]);
        if (chart->categories.count > 0) {
            write_string(out, ",\"x\":", chart->categories.items[(size_t)point->x]);
        } else {
            write_number(out, ",\"x\":", point->x);
        }
        write_samples(out, ",\"y\":", &point->y);
        buffer_append_char(out, '}');
    }
    buffer_append_string(out, "]}");
}

static void write_report(struct buffer *out, const struct report *report)
{
    write_string(out, "{\"name\":", report->name);
    write_string(out, ",\"title\":", report->title);
    write_string(out, ",\"paper\":", report->paper);
    buffer_printf(out, ",\"checked\":%" PRIu64 ",\"wrong\":%" PRIu64 ",\"stale\":%" PRIu64,
                  report->audit.checked, report->audit.wrong, report->audit.stale);
    buffer_append_string(out, ",\"claims\":[");
    for (size_t i = 0; i < report->claims.count; i++) {
        buffer_append_string(out, i > 0 ? "," : "");
        write_claim(out, &report->claims.items[i]);
    }
    buffer_append_string(out, "],\"notes\":[");
    for (size_t i = 0; i < report->notes.count; i++) {
        write_string(out, i > 0 ? "," : "", report->notes.items[i]);
    }
    buffer_append_string(out, "],\"charts\":[");
    for (size_t i = 0; i < report->charts.count; i++) {
        buffer_append_string(out, i > 0 ? "," : "");
        write_chart(out, report->charts.items[i]);
    }
    buffer_append_string(out, "]}");
}

void report_write_json(struct buffer *out, const struct report *reports, size_t count)
{
    buffer_append_string(out, "{\"experiments\":[");
    for (size_t i = 0; i < count; i++) {
        buffer_append_string(out, i > 0 ? "," : "");
        write_report(out, &reports[i]);
    }
    buffer_append_string(out, "]}\n");
}
