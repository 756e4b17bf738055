#include "sim/far/study.h"

#include "evr/base/array.h"

#include <stdio.h>

#define KILOBYTE ((size_t)1024)
#define RESPONSE_LABEL "Mean response time (ms)"
#define POLICIES 3

static const enum replacement REPLACEMENTS[POLICIES] = {REPLACEMENT_LRU, REPLACEMENT_MRU,
                                                        REPLACEMENT_FAR};
static const char *const POLICY_NAMES[POLICIES] = {"LRU", "MRU", "FAR"};
static const double OVERLAPS[] = {0, 0.1, 0.2};

/* One seed's pass. */
struct sheet {
    struct study *study;
    struct report *report;
    struct trip usual;
};

static double measure(const struct sheet *sheet, struct trip trip, enum replacement replacement)
{
    trip.replacement = replacement;
    return study_measure(sheet->study, trip);
}

static double percent_less(double time, double baseline)
{
    return 100 * (1 - time / baseline);
}

static struct chart *response_chart(const struct sheet *sheet, const char *name, const char *title,
                                    const char *x_label)
{
    return report_chart(sheet->report,
                        (struct chart_spec){name, title, x_label, .y_label = RESPONSE_LABEL});
}

static void claim_time(const struct sheet *sheet, const char *text, double paper, double ours)
{
    report_sample(sheet->report, (struct claim){text, "ms", CLAIM_FIGURE, .paper = paper}, ours);
}

/* Adds a group of bars, and returns how many times as long the better page cache takes. */
static double compare_caches(const struct sheet *sheet, struct chart *chart, const char *category,
                             struct trip trip)
{
    double semantic = measure(sheet, trip, REPLACEMENT_LRU);
    trip.paging = true;
    double pages_lru = measure(sheet, trip, REPLACEMENT_LRU);
    double pages_mru = measure(sheet, trip, REPLACEMENT_MRU);
    chart_add_bar(chart, "pages, LRU", category, pages_lru);
    chart_add_bar(chart, "pages, MRU", category, pages_mru);
    chart_add_bar(chart, "semantic, LRU", category, semantic);
    return lesser(pages_lru, pages_mru) / semantic;
}

/* Figures 3 and 4. Returns the least lead of the semantic cache. */
static double compare_on_trips(const struct sheet *sheet, struct chart *chart,
                               enum access_path path)
{
    static const char *const NAMES[] = {
        [MOBILITY_ONE_WAY] = "one-way", [MOBILITY_ROUND] = "round", [MOBILITY_RANDOM] = "random"};
    struct trip trip = sheet->usual;
    trip.overlap = 0.2;
    trip.path = path;
    double lead = INFINITY;
    for (trip.model = MOBILITY_ONE_WAY; trip.model <= MOBILITY_RANDOM; trip.model++) {
        trip.scope = trip.model == MOBILITY_RANDOM ? (struct point){400, 80} : (struct point){0, 0};
        for (size_t sixths = sheet->study->quick ? 6 : 4; sixths <= 6; sixths++) {
            trip.side = sheet->study->side * sixths / 6;
            char category[40];
            snprintf(category, sizeof category, "%s %zu", NAMES[trip.model], trip.side);
            lead = lesser(lead, compare_caches(sheet, chart, category, trip));
        }
    }
    return lead;
}

/* Figures 3 to 5. */
static void compare_with_pages(const struct sheet *sheet)
{
    const char *x_label = "Trip, and side of the relation";
    struct chart *scan =
        response_chart(sheet, "pages-scan", "Pages against segments, without an index", x_label);
    report_sample(sheet->report,
                  (struct claim){"Pages take longer than segments, no index (closest case)",
                                 "times", CLAIM_ABOVE, .paper = 1},
                  compare_on_trips(sheet, scan, ACCESS_SCAN));
    struct chart *indexed =
        response_chart(sheet, "pages-index", "Pages against segments, with an index on x", x_label);
    report_sample(sheet->report,
                  (struct claim){"Pages take longer than segments, index (closest case)", "times",
                                 CLAIM_ABOVE, .paper = 1},
                  compare_on_trips(sheet, indexed, ACCESS_INDEX));

    struct chart *directions = response_chart(
        sheet, "pages-direction", "One-way trips across and along the stored columns", "Direction");
    struct trip trip = sheet->usual;
    trip.overlap = 0.2;
    compare_caches(sheet, directions, "along x", trip);
    trip.northwards = true;
    compare_caches(sheet, directions, "along y", trip);
}

static void draw_up_table_4(const struct sheet *sheet)
{
    static const double PAPER[][3] = {{1865, 1686, 1507}, {1675, 1494, 1351}};
    struct chart *chart = response_chart(sheet, "straight", "One-way and round trips",
                                         "Trip, and overlap of consecutive windows");
    struct trip trip = sheet->usual;
    for (trip.model = MOBILITY_ONE_WAY; trip.model <= MOBILITY_ROUND; trip.model++) {
        const char *name = trip.model == MOBILITY_ROUND ? "Round" : "One-way";
        for (size_t i = 0; i < ARRAY_LENGTH(OVERLAPS); i++) {
            trip.overlap = OVERLAPS[i];
            char text[80];
            snprintf(text, sizeof text, "%s %g", name, trip.overlap);
            for (size_t policy = 0; policy < POLICIES; policy++) {
                chart_add_bar(chart, POLICY_NAMES[policy], text,
                              measure(sheet, trip, REPLACEMENTS[policy]));
            }
            snprintf(text, sizeof text, "%s trip, overlap %g, FAR", name, trip.overlap);
            claim_time(sheet, text, PAPER[trip.model == MOBILITY_ROUND][i],
                       measure(sheet, trip, REPLACEMENT_FAR));
        }
    }
    trip = sheet->usual;
    trip.path = ACCESS_RESIDENT_INDEX;
    report_sample(sheet->report,
                  (struct claim){"One-way trip, overlap 0, FAR, if the index is in memory", "ms",
                                 .kind = CLAIM_OURS},
                  measure(sheet, trip, REPLACEMENT_FAR));
}

/* Figures 6 to 8. Returns the mean of what FAR saves against LRU. */
static double sweep_scope(const struct sheet *sheet, const char *name, const char *title,
                          double overlap)
{
    struct chart *chart = response_chart(sheet, name, title, "Width of the trip's area");
    struct trip trip = sheet->usual;
    trip.model = MOBILITY_RANDOM;
    trip.overlap = overlap;
    struct samples savings = {0};
    for (size_t width = 100; width <= sheet->study->side; width += 100) {
        trip.scope = (struct point){(double)width, 80};
        for (size_t policy = 0; policy < POLICIES; policy++) {
            chart_add(chart, POLICY_NAMES[policy], trip.scope.x,
                      measure(sheet, trip, REPLACEMENTS[policy]));
        }
        samples_add(&savings, percent_less(measure(sheet, trip, REPLACEMENT_FAR),
                                           measure(sheet, trip, REPLACEMENT_LRU)));
    }
    return savings.mean;
}

static void draw_up_table_5(const struct sheet *sheet)
{
    static const struct {
        struct point scope;
        double overlap;
        double lru_ms;
        double saving;
    } ROWS[] = {{{100, 80}, 0, 528, 19.5},
                {{600, 600}, 0, 1039, 4.6},
                {{100, 80}, 0.1, 463, 13.6},
                {{600, 600}, 0.1, 963, 1.5}};
    struct chart *chart =
        response_chart(sheet, "random", "Random trips", "Area, and overlap of consecutive windows");
    for (size_t i = 0; i < ARRAY_LENGTH(ROWS); i++) {
        struct trip trip = sheet->usual;
        trip.model = MOBILITY_RANDOM;
        trip.scope = ROWS[i].scope;
        trip.overlap = ROWS[i].overlap;
        double lru = measure(sheet, trip, REPLACEMENT_LRU);
        double far = measure(sheet, trip, REPLACEMENT_FAR);
        trip.blind = true;
        double blind = measure(sheet, trip, REPLACEMENT_FAR);

        char area[60];
        char text[120];
        snprintf(area, sizeof area, "%g x %g, overlap %g", trip.scope.x, trip.scope.y,
                 trip.overlap);
        chart_add_bar(chart, "LRU", area, lru);
        chart_add_bar(chart, "FAR, old heading", area, blind);
        chart_add_bar(chart, "FAR", area, far);
        snprintf(text, sizeof text, "Random trip in %s, LRU", area);
        claim_time(sheet, text, ROWS[i].lru_ms, lru);
        snprintf(text, sizeof text, "Random trip in %s, FAR saves", area);
        report_sample(sheet->report,
                      (struct claim){text, "%", CLAIM_FIGURE, .paper = ROWS[i].saving},
                      percent_less(far, lru));
        if (i == 0) {
            report_sample(sheet->report,
                          (struct claim){"The same, if FAR knows only the old heading", "%",
                                         .kind = CLAIM_OURS},
                          percent_less(blind, lru));
        }
    }
}

static void draw_up_table_6(const struct sheet *sheet)
{
    static const struct {
        size_t kilobytes;
        struct point scope;
        double paper_ms[POLICIES];
    } ROWS[] = {{128, {100, 60}, {1867, 291, 336}}, {256, {200, 60}, {1864, 379, 461}}};
    struct chart *chart =
        response_chart(sheet, "squares", "Round and round a rectangle", "Rectangle and cache");
    for (size_t i = 0; i < ARRAY_LENGTH(ROWS); i++) {
        struct trip trip = sheet->usual;
        trip.model = MOBILITY_SQUARE;
        trip.scope = ROWS[i].scope;
        trip.cache_bytes = ROWS[i].kilobytes * KILOBYTE;
        char square[60];
        snprintf(square, sizeof square, "%g x %g, %zu KB", trip.scope.x, trip.scope.y,
                 ROWS[i].kilobytes);
        for (size_t policy = 0; policy < POLICIES; policy++) {
            double ours = measure(sheet, trip, REPLACEMENTS[policy]);
            char text[120];
            snprintf(text, sizeof text, "Square trip of %s, %s", square, POLICY_NAMES[policy]);
            chart_add_bar(chart, POLICY_NAMES[policy], square, ours);
            claim_time(sheet, text, ROWS[i].paper_ms[policy], ours);
        }
    }
}

void study_draw_up(struct study *study, uint64_t seed, struct report *report)
{
    struct sheet sheet = {study, report,
                          .usual = {.seed = seed,
                                    .side = study->side,
                                    .model = MOBILITY_ONE_WAY,
                                    .cache_bytes = 128 * KILOBYTE,
                                    .path = ACCESS_INDEX}};
    compare_with_pages(&sheet);
    draw_up_table_4(&sheet);
    report_sample(report,
                  (struct claim){"Random trips 80 high, overlap 0, FAR saves on average", "%",
                                 CLAIM_FIGURE, .paper = 10},
                  sweep_scope(&sheet, "scope", "Random trips in an area 80 high, no overlap", 0));
    sweep_scope(&sheet, "scope-overlap", "Random trips in an area 80 high, overlap 0.1", 0.1);
    draw_up_table_5(&sheet);
    draw_up_table_6(&sheet);
}
