#include "sim/report/report.h"

#include "evr/base/array.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#define NOTE_MAX_BYTES 1024

static const char *verdict_of(bool all_agree, bool some_agree)
{
    return all_agree ? "agrees" : some_agree ? "mixed" : "differs";
}

const char *claim_verdict(const struct claim *claim)
{
    const struct samples *ours = &claim->ours;
    switch (ours->count > 0 ? claim->kind : CLAIM_OURS) {
    case CLAIM_FIGURE:
        return verdict_of(fabs(ours->mean - claim->paper) <= CLAIM_TOLERANCE * fabs(claim->paper),
                          false);
    case CLAIM_RANGE:
        return verdict_of(ours->mean >= claim->paper && ours->mean <= claim->paper_high, false);
    case CLAIM_ABOVE:
        return verdict_of(ours->least > claim->paper, ours->most > claim->paper);
    case CLAIM_BELOW:
        return verdict_of(ours->most < claim->paper, ours->least < claim->paper);
    default:
        return "";
    }
}

struct chart *report_chart(struct report *report, struct chart_spec spec)
{
    for (size_t i = 0; i < report->charts.count; i++) {
        if (strcmp(report->charts.items[i]->spec.name, spec.name) == 0) {
            return report->charts.items[i];
        }
    }
    struct chart *chart = calloc(1, sizeof *chart);
    if (!chart || !array_push(&report->charts, chart)) {
        free(chart);
        report->failed = true;
        return NULL;
    }
    chart->spec = spec;
    return chart;
}

static struct claim *add_claim(struct report *report, struct claim claim)
{
    char *text = text_copy(text_of(claim.text));
    claim.text = text;
    if (!text || !array_push(&report->claims, claim)) {
        free(text);
        report->failed = true;
        return NULL;
    }
    return &report->claims.items[report->claims.count - 1];
}

void report_claim(struct report *report, struct claim claim)
{
    add_claim(report, claim);
}

void report_sample(struct report *report, struct claim claim, double sample)
{
    struct claim *found = NULL;
    for (size_t i = 0; !found && i < report->claims.count; i++) {
        if (strcmp(report->claims.items[i].text, claim.text) == 0) {
            found = &report->claims.items[i];
        }
    }
    found = found ? found : add_claim(report, claim);
    if (found) {
        samples_add(&found->ours, sample);
    }
}

void report_note(struct report *report, const char *format, ...)
{
    char note[NOTE_MAX_BYTES];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(note, sizeof note, format, arguments);
    va_end(arguments);
    char *copy = text_copy(text_of(note));
    if (!copy || !array_push(&report->notes, copy)) {
        free(copy);
        report->failed = true;
    }
}

bool report_failed(const struct report *report)
{
    bool failed = report->failed;
    for (size_t i = 0; i < report->charts.count; i++) {
        failed |= report->charts.items[i]->failed;
    }
    return failed;
}

void report_free(struct report *report)
{
    for (size_t i = 0; i < report->charts.count; i++) {
        chart_free(report->charts.items[i]);
        free(report->charts.items[i]);
    }
    for (size_t i = 0; i < report->claims.count; i++) {
        free((char *)report->claims.items[i].text);
    }
    for (size_t i = 0; i < report->notes.count; i++) {
        free(report->notes.items[i]);
    }
    free(report->charts.items);
    free(report->claims.items);
    free(report->notes.items);
    *report = (struct report){0};
}
