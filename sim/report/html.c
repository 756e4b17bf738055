#include "sim/report/format.h"
#include "sim/report/write.h"

#include <inttypes.h>

static const char HEAD[] =
    "<!DOCTYPE html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n"
    "<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n"
    "<title>Nearside experiments</title>\n<style>\n"
    "body { font: 15px/1.5 sans-serif; color: #222; max-width: 80em; margin: auto; padding: 1em }\n"
    "h2 { margin: 2em 0 0; border-top: 1px solid #ccc; padding-top: 1em }\n"
    "nav a { margin-right: 1em }\n"
    "table { border-collapse: collapse }\n"
    "th, td { text-align: left; padding: .2em 1.5em .2em 0; border-bottom: 1px solid #e2e2e2 }\n"
    ".agrees { color: #007a59 } .differs, .mixed { color: #b04a00 }\n"
    ".plots { display: flex; flex-wrap: wrap; gap: 1em }\n"
    "figure { margin: 0; flex: 0 1 39em } svg { width: 100%; height: auto }\n"
    "</style>\n<h1>Nearside experiments</h1>\n"
    "<p>Each figure is a mean over seeds, ± the standard deviation. Whiskers reach from the least "
    "to the most.</p>\n";

static void write_element(struct buffer *out, const char *tag, const char *text)
{
    buffer_printf(out, "<%s>", tag);
    format_markup(out, text);
    buffer_printf(out, "</%s>\n", tag);
}

static void write_cell(struct buffer *out, const struct claim *claim,
                       void (*write)(struct buffer *, const struct claim *))
{
    struct buffer words = {0};
    write(&words, claim);
    write_element(out, "td", buffer_string(&words));
    out->failed |= words.failed;
    buffer_free(&words);
}

static void write_claims(struct buffer *out, const struct report *report)
{
    buffer_append_string(out, "<table>\n<tr><th>Claim<th>Paper<th>Ours<th>Verdict</tr>\n");
    for (size_t i = 0; i < report->claims.count; i++) {
        const struct claim *claim = &report->claims.items[i];
        buffer_append_string(out, "<tr>");
        write_element(out, "td", claim->text);
        write_cell(out, claim, claim_write_paper);
        write_cell(out, claim, claim_write_ours);
        buffer_printf(out, "<td class=\"%s\">%s</td></tr>\n", claim_verdict(claim),
                      claim_verdict(claim));
    }
    buffer_append_string(out, "</table>\n<ul>\n");
    for (size_t i = 0; i < report->notes.count; i++) {
        write_element(out, "li", report->notes.items[i]);
    }
    buffer_printf(
        out, "<li>%" PRIu64 " answers checked: %" PRIu64 " wrong, %" PRIu64 " stale</li>\n</ul>\n",
        report->audit.checked, report->audit.wrong, report->audit.stale);
}

static void write_section(struct buffer *out, const struct report *report)
{
    buffer_printf(out, "<h2 id=\"%s\">%s: ", report->name, report->name);
    format_markup(out, report->title);
    buffer_append_string(out, "</h2>\n");
    write_element(out, "p", report->paper);
    write_claims(out, report);
    buffer_append_string(out, "<div class=\"plots\">\n");
    for (size_t i = 0; i < report->charts.count; i++) {
        buffer_append_string(out, "<figure>\n");
        chart_write_svg(out, report->charts.items[i]);
        buffer_printf(out, "<figcaption><a href=\"%s-%s.csv\">CSV</a></figcaption>\n</figure>\n",
                      report->name, report->charts.items[i]->spec.name);
    }
    buffer_append_string(out, "</div>\n");
}

void report_write_html(struct buffer *out, const struct report *reports, size_t count)
{
    buffer_append_string(out, HEAD);
    buffer_append_string(out, "<nav>");
    for (size_t i = 0; i < count; i++) {
        buffer_printf(out, "<a href=\"#%s\">%s</a>", reports[i].name, reports[i].name);
    }
    buffer_append_string(out, "</nav>\n");
    for (size_t i = 0; i < count; i++) {
        write_section(out, &reports[i]);
    }
    buffer_append_string(out, "</html>\n");
}
