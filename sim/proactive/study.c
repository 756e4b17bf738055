/* The charts and the claims, in the order of the paper's section 6. */
#include "sim/proactive/study.h"

#define RESPONSE_LABEL "Response time (ms)"

static const char *const mobility_labels[STUDY_MOBILITIES] = {"Directed", "Random waypoint"};

static double response_ms(const struct run_measure *measure)
{
    return measure->response_s.count > 0 ? 1000 * measure->response_s.mean : NAN;
}

static double percent_of_result(uint64_t bytes, const struct run_measure *measure)
{
    return 100 * (double)bytes / (double)measure->cost.result;
}

static double hit_percent(const struct run_measure *measure)
{
    return percent_of_result(measure->cost.saved, measure);
}

static double false_miss_percent(const struct run_measure *measure)
{
    return 100 * query_cost_false_misses(measure->cost);
}

static double downlink(const struct run_measure *measure)
{
    return (double)(measure->cost.received + measure->cost.support);
}

static double response_ratio(const struct run_result *a, const struct run_result *b)
{
    return response_ms(&a->whole) / response_ms(&b->whole);
}

static void claim_ratio(struct report *report, const char *text, enum claim_kind kind, double ratio)
{
    report_sample(report, (struct claim){text, "times", kind, .paper = 1}, ratio);
}

static void claim_percent(struct report *report, const char *text, double percent)
{
    report_sample(report, (struct claim){text, "%", .kind = CLAIM_OURS}, percent);
}

static struct chart *chart_of(struct report *report, const char *name, const char *title,
                              const char *x_label, const char *y_label)
{
    return report_chart(report, (struct chart_spec){name, title, x_label, .y_label = y_label});
}

static void chart_models(const struct study *study, size_t queries, struct report *report)
{
    struct chart *hits = chart_of(report, "hits", "Hit rates: directed movement, 1% cache", "",
                                  "Share of result bytes (%)");
    struct chart *traffic =
        chart_of(report, "traffic", "Traffic: directed movement, 1% cache", "", "Bytes per query");
    struct chart *mobility =
        chart_of(report, "mobility", "Response time by movement, 1% cache", "", RESPONSE_LABEL);
    for (unsigned i = 0; i < STUDY_MODELS; i++) {
        const char *name = scheme_name(i);
        const struct run_measure *run = &study->directed[i].whole;
        chart_add_bar(hits, name, "Returned at once", hit_percent(run));
        chart_add_bar(hits, name, "In the cache", percent_of_result(run->cost.cached, run));
        chart_add_bar(traffic, name, "Uplink", (double)run->cost.uplink / (double)queries);
        chart_add_bar(traffic, name, "Downlink", downlink(run) / (double)queries);
        chart_add_bar(mobility, name, mobility_labels[STUDY_DIRECTED], response_ms(run));
        chart_add_bar(mobility, name, mobility_labels[STUDY_RANDOM],
                      response_ms(&study->sizes[STUDY_DEFAULT_SIZE][i].whole));
    }
}

static void claim_models(const struct study *study, struct report *report)
{
    const struct run_result *runs = study->directed;
    const struct run_measure *pag = &runs[SCHEME_PAG].whole;
    const struct run_measure *sem = &runs[SCHEME_SEM].whole;
    const struct run_measure *apro = &runs[SCHEME_APRO].whole;
    report_sample(report, (struct claim){"APRO's hit rate", "%", CLAIM_FIGURE, .paper = 51},
                  hit_percent(apro));
    report_sample(report,
                  (struct claim){"APRO's hit rate over SEM's", "times", CLAIM_FIGURE, .paper = 3},
                  hit_percent(apro) / hit_percent(sem));
    claim_ratio(report, "APRO's response time over the better of PAG and SEM", CLAIM_BELOW,
                response_ms(apro) / lesser(response_ms(pag), response_ms(sem)));
    claim_ratio(report, "PAG's uplink over the greater of SEM and APRO", CLAIM_ABOVE,
                (double)pag->cost.uplink /
                    greater((double)sem->cost.uplink, (double)apro->cost.uplink));
    claim_ratio(report, "SEM's downlink over the greater of PAG and APRO", CLAIM_ABOVE,
                downlink(sem) / greater(downlink(pag), downlink(apro)));
    claim_ratio(report, "APRO's downlink over PAG's", CLAIM_FIGURE, downlink(apro) / downlink(pag));
    const struct run_result *random = study->sizes[STUDY_DEFAULT_SIZE];
    claim_ratio(report, "SEM's response time, directed over random", CLAIM_ABOVE,
                response_ratio(&runs[SCHEME_SEM], &random[SCHEME_SEM]));
    claim_ratio(report, "APRO's response time, directed over random", CLAIM_FIGURE,
                response_ratio(&runs[SCHEME_APRO], &random[SCHEME_APRO]));
}

static void report_sizes(const struct study *study, struct report *report)
{
    struct chart *chart = report_chart(
        report, (struct chart_spec){"cache-size", "Response time by cache size, random waypoints",
                                    "Cache size (% of the data)", RESPONSE_LABEL, .log_x = true});
    for (size_t size = 0; size < STUDY_SIZES; size++) {
        for (unsigned i = 0; i < STUDY_MODELS; i++) {
            chart_add(chart, scheme_name(i), study_cache_percents[size],
                      response_ms(&study->sizes[size][i].whole));
        }
    }
    const struct run_result *large = study->sizes[STUDY_SIZES - 1];
    const struct run_result *usual = study->sizes[STUDY_DEFAULT_SIZE];
    claim_ratio(report, "PAG's response time, 5% cache over 1%", CLAIM_ABOVE,
                response_ratio(&large[SCHEME_PAG], &usual[SCHEME_PAG]));
    claim_ratio(report, "SEM's response time, 5% cache over 1%", CLAIM_FIGURE,
                response_ratio(&large[SCHEME_SEM], &usual[SCHEME_SEM]));
    claim_ratio(report, "APRO's response time, 5% cache over 1%", CLAIM_BELOW,
                response_ratio(&large[SCHEME_APRO], &usual[SCHEME_APRO]));
}

static double best_response_but(const struct run_result *runs, size_t count, size_t left_out)
{
    double best = INFINITY;
    for (size_t i = 0; i < count; i++) {
        best = i == left_out ? best : lesser(best, response_ms(&runs[i].whole));
    }
    return best;
}

static void report_replacement(const struct study *study, struct report *report)
{
    static const char *const names[REPLACEMENT_COUNT] = {"LRU", "MRU", "FAR", "GRD3"};
    struct chart *chart =
        chart_of(report, "replacement", "APRO by replacement, 1% cache", "", RESPONSE_LABEL);
    double mru_margin = INFINITY;
    for (size_t mobility = 0; mobility < STUDY_MOBILITIES; mobility++) {
        const struct run_result *runs = study->replacements[mobility];
        for (size_t i = 0; i < REPLACEMENT_COUNT; i++) {
            chart_add_bar(chart, names[i], mobility_labels[mobility], response_ms(&runs[i].whole));
            if (i != REPLACEMENT_MRU) {
                mru_margin = lesser(mru_margin, response_ratio(&runs[REPLACEMENT_MRU], &runs[i]));
            }
        }
    }
    const struct run_result *directed = study->replacements[STUDY_DIRECTED];
    const struct run_result *random = study->replacements[STUDY_RANDOM];
    claim_ratio(report, "MRU's response time over the next worst", CLAIM_ABOVE, mru_margin);
    claim_ratio(report, "Directed: LRU's response time over the best other", CLAIM_BELOW,
                response_ms(&directed[REPLACEMENT_LRU].whole) /
                    best_response_but(directed, REPLACEMENT_COUNT, REPLACEMENT_LRU));
    claim_ratio(report, "Random: GRD3's response time over LRU's", CLAIM_BELOW,
                response_ratio(&random[REPLACEMENT_GRD3], &random[REPLACEMENT_LRU]));
    claim_ratio(report, "Random: FAR's response time over LRU's", CLAIM_BELOW,
                response_ratio(&random[REPLACEMENT_FAR], &random[REPLACEMENT_LRU]));
}

static void chart_forms(const struct study *study, size_t queries, struct report *report)
{
    static const char axis[] = "Queries (the mean k goes from 10 to 1 and back)";
    struct chart *misses = chart_of(report, "forms-false-misses", "False misses as k changes", axis,
                                    "False miss rate (%)");
    struct chart *index = chart_of(report, "forms-index", "The index in the cache as k changes",
                                   axis, "Index (% of the cache)");
    struct chart *response =
        chart_of(report, "forms-response", "Response time as k changes", axis, RESPONSE_LABEL);
    struct chart *depth =
        chart_of(report, "forms-depth", "The adaptive form as k changes", axis, "Depth d");
    for (size_t stretch = 0; stretch < RUN_STRETCHES; stretch++) {
        double x = (double)((stretch + 1) * queries) / RUN_STRETCHES;
        for (unsigned i = 0; i < STUDY_FORMS; i++) {
            const char *name = scheme_name(SCHEME_APRO + i);
            const struct run_measure *measure = &study->forms[i].stretches[stretch];
            chart_add(misses, name, x, false_miss_percent(measure));
            chart_add(index, name, x, 100 * measure->index_share);
            chart_add(response, name, x, response_ms(measure));
        }
        chart_add(depth, scheme_name(SCHEME_APRO), x, study->forms[0].stretches[stretch].depth);
    }
}

/* The two stretches in the middle have the least k, and the two at the ends the greatest. */
static double false_misses_in(const struct run_result *run, size_t first, size_t second)
{
    struct query_cost cost = run->stretches[first].cost;
    query_cost_add(&cost, run->stretches[second].cost);
    return query_cost_false_misses(cost);
}

static void claim_forms(const struct study *study, struct report *report)
{
    const struct run_result *apro = &study->forms[0];
    const struct run_result *fpro = &study->forms[SCHEME_FPRO - SCHEME_APRO];
    const struct run_result *cpro = &study->forms[SCHEME_CPRO - SCHEME_APRO];
    claim_ratio(report, "CPRO's false miss rate, least k over greatest", CLAIM_ABOVE,
                false_misses_in(cpro, RUN_STRETCHES / 2 - 1, RUN_STRETCHES / 2) /
                    false_misses_in(cpro, 0, RUN_STRETCHES - 1));
    claim_percent(report, "CPRO's false miss rate", false_miss_percent(&cpro->whole));
    claim_percent(report, "APRO's false miss rate", false_miss_percent(&apro->whole));
    claim_percent(report, "FPRO's false miss rate", false_miss_percent(&fpro->whole));
    struct samples share = {0};
    for (size_t i = 0; i < RUN_STRETCHES; i++) {
        samples_add(&share, 100 * fpro->stretches[i].index_share);
    }
    report_sample(report,
                  (struct claim){"FPRO's index, of the cache", "%", CLAIM_FIGURE, .paper = 50},
                  share.mean);
    claim_ratio(report, "APRO's response time over CPRO's", CLAIM_BELOW,
                response_ratio(apro, cpro));
    claim_ratio(report, "APRO's response time over FPRO's", CLAIM_BELOW,
                response_ratio(apro, fpro));
}

static void chart_scatters(const struct study *study, struct report *report)
{
    struct chart *chart = report_chart(
        report, (struct chart_spec){"clustering", "Hit rate by how the places are spread",
                                    "Places outside towns (%)", "Hit rate (%)", .log_x = true});
    for (size_t scatter = 0; scatter < STUDY_SCATTERS; scatter++) {
        for (unsigned i = 0; i < STUDY_MODELS; i++) {
            chart_add(chart, scheme_name(i), study_scattered_percents[scatter],
                      hit_percent(&study->scatters[scatter][i].whole));
        }
    }
}

void study_report(const struct study *study, size_t queries, struct report *report)
{
    audit_add(&report->audit, study->audit);
    chart_models(study, queries, report);
    claim_models(study, report);
    report_sizes(study, report);
    report_replacement(study, report);
    chart_forms(study, queries, report);
    claim_forms(study, report);
    if (study->has_scatters) {
        chart_scatters(study, report);
    }
}
