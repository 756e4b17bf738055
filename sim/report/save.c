#include "sim/core/output.h"
#include "sim/report/format.h"
#include "sim/report/write.h"

#include <stdio.h>

static void write_claims(struct buffer *out, const struct report *report)
{
    buffer_append_string(out, "claim,unit,paper,verdict,ours,deviation,least,most,seeds\n");
    for (size_t i = 0; i < report->claims.count; i++) {
        struct claim claim = report->claims.items[i];
        format_csv_field(out, claim.text);
        buffer_append_char(out, ',');
        format_csv_field(out, claim.unit);
        buffer_append_char(out, ',');
        claim.unit = NULL;
        claim_write_paper(out, &claim);
        buffer_printf(out, ",%s,", claim_verdict(&claim));
        format_csv_samples(out, &claim.ours);
        buffer_append_char(out, '\n');
    }
}

/* Frees the contents. */
static bool save(const struct report *report, const char *directory, const char *part,
                 const char *extension, struct buffer *contents, struct error *error)
{
    char name[200];
    snprintf(name, sizeof name, "%s-%s.%s", report->name, part, extension);
    bool saved = output_save(directory, name, contents, error);
    buffer_free(contents);
    return saved;
}

static bool save_chart(const struct report *report, const struct chart *chart,
                       const char *directory, struct error *error)
{
    struct buffer table = {0};
    chart_write_csv(&table, chart);
    if (!save(report, directory, chart->spec.name, "csv", &table, error)) {
        return false;
    }
    struct buffer plot = {0};
    chart_write_svg(&plot, chart);
    return save(report, directory, chart->spec.name, "svg", &plot, error);
}

bool report_save(const struct report *report, const char *directory, struct error *error)
{
    struct buffer claims = {0};
    write_claims(&claims, report);
    bool saved = save(report, directory, "claims", "csv", &claims, error);
    for (size_t i = 0; saved && i < report->charts.count; i++) {
        saved = save_chart(report, report->charts.items[i], directory, error);
    }
    return saved;
}
