#include "sim/report/format.h"
#include "sim/report/write.h"

#include <inttypes.h>

#define PAPER_COLUMN 20
#define OURS_COLUMN 24

static void write_unit(struct buffer *out, const char *unit)
{
    if (unit && *unit) {
        buffer_printf(out, "%s%s", strcmp(unit, "%") == 0 ? "" : " ", unit);
    }
}

void claim_write_paper(struct buffer *out, const struct claim *claim)
{
    switch (claim->kind) {
    case CLAIM_OURS:
        return;
    case CLAIM_FIGURE:
        buffer_printf(out, "%g", claim->paper);
        break;
    case CLAIM_RANGE:
        buffer_printf(out, "%g to %g", claim->paper, claim->paper_high);
        break;
    case CLAIM_ABOVE:
        buffer_printf(out, "above %g", claim->paper);
        break;
    case CLAIM_BELOW:
        buffer_printf(out, "below %g", claim->paper);
        break;
    }
    write_unit(out, claim->unit);
}

void claim_write_ours(struct buffer *out, const struct claim *claim)
{
    const struct samples *ours = &claim->ours;
    if (ours->count == 0) {
        buffer_append_string(out, "no figure");
        return;
    }
    int decimals = format_decimals(ours->mean);
    buffer_printf(out, "%.*f", decimals, ours->mean);
    if (ours->count > 1) {
        buffer_printf(out, " ± %.*f", decimals, samples_deviation(ours));
    }
    write_unit(out, claim->unit);
}

/* Pads what was written since `start` to a width in characters, with at least two spaces. */
static void pad(struct buffer *out, size_t start, size_t width)
{
    size_t characters = 0;
    for (size_t i = start; i < out->length; i++) {
        characters += (out->bytes[i] & 0xc0) != 0x80;
    }
    buffer_printf(out, "%*s", characters + 2 < width ? (int)(width - characters) : 2, "");
}

static void write_claim(struct buffer *out, const struct claim *claim, size_t text_column)
{
    size_t start = out->length;
    buffer_printf(out, "  %s", claim->text);
    pad(out, start, text_column);
    claim_write_paper(out, claim);
    pad(out, start, text_column + PAPER_COLUMN);
    claim_write_ours(out, claim);
    if (*claim_verdict(claim)) {
        pad(out, start, text_column + PAPER_COLUMN + OURS_COLUMN);
        buffer_append_string(out, claim_verdict(claim));
    }
    buffer_append_char(out, '\n');
}

void report_write_text(struct buffer *out, const struct report *report)
{
    size_t longest = 0;
    for (size_t i = 0; i < report->claims.count; i++) {
        size_t length = strlen(report->claims.items[i].text);
        longest = length > longest ? length : longest;
    }
    buffer_printf(out, "%s: %s\n%s\n\n  %*s  %-*s%s\n", report->name, report->title, report->paper,
                  (int)longest, "", PAPER_COLUMN, "Paper", "Ours ± deviation over seeds");
    for (size_t i = 0; i < report->claims.count; i++) {
        write_claim(out, &report->claims.items[i], longest + 4);
    }
    buffer_append_char(out, '\n');
    for (size_t i = 0; i < report->notes.count; i++) {
        buffer_printf(out, "  %s\n", report->notes.items[i]);
    }
    buffer_printf(out, "  %" PRIu64 " answers checked: %" PRIu64 " wrong, %" PRIu64 " stale\n",
                  report->audit.checked, report->audit.wrong, report->audit.stale);
}
