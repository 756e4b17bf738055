#include "cli/commands.h"
#include "cli/options.h"
#include "cli/progress.h"
#include "evr/base/array.h"
#include "sim/core/output.h"
#include "sim/experiments.h"
#include "sim/report/write.h"

#include <inttypes.h>
#include <sched.h>
#include <stdlib.h>

#define DEFAULT_MAX_THREADS 8

struct simulation {
    const char *choice;
    const char *directory;
    bool json;
    struct experiment_options options;

    struct progress progress;
    char label[120];
    const struct experiment *current;
    struct {
        struct report *items;
        size_t count;
        size_t capacity;
    } reports;
};

static bool is_chosen(const struct simulation *simulation, const struct experiment *experiment)
{
    return strcmp(simulation->choice, "all") == 0 ||
           strcmp(simulation->choice, experiment->name) == 0;
}

/* Refuses an unknown experiment, and an option that the chosen ones would ignore or misread. */
static bool check_choice(const struct simulation *simulation, struct error *error)
{
    const struct experiment_options *options = &simulation->options;
    struct experiment any = {0};
    for (const struct experiment *const *each = experiments; *each; each++) {
        if (is_chosen(simulation, *each)) {
            any.name = simulation->choice;
            any.takes_data |= (*each)->takes_data;
            any.takes_trace |= (*each)->takes_trace;
            any.takes_offline |= (*each)->takes_offline;
        }
    }
    if (!any.name) {
        return error_set(error, ERROR_INVALID,
                         "unknown experiment '%s'; choose window-evr, far, proactive, placement, "
                         "coherence or all",
                         simulation->choice);
    }
    const char *unused = options->data_path && !any.takes_data        ? "data"
                         : options->trace_path && !any.takes_trace    ? "trace"
                         : options->offline > 0 && !any.takes_offline ? "offline"
                                                                      : NULL;
    if (unused) {
        return error_set(error, ERROR_INVALID, "%s does not take --%s", any.name, unused);
    }
    if (options->query && !options->trace_path) {
        return error_set(error, ERROR_INVALID, "--query needs --trace");
    }
    if (options->trace_path && !options->data_path) {
        return error_set(error, ERROR_INVALID,
                         "--trace needs --data, the features that it asks for");
    }
    if (options->data_path && !options->trace_path && strcmp(any.name, "window-evr") == 0) {
        return error_set(error, ERROR_INVALID, "window-evr takes --data only with --trace");
    }
    return true;
}

static void show_progress(void *context, const char *stage, size_t done, size_t total)
{
    struct simulation *simulation = context;
    snprintf(simulation->label, sizeof simulation->label, "%s: %s", simulation->current->name,
             stage);
    progress_update(&simulation->progress, done, total);
}

/* Frees the text. */
static bool print(struct buffer *text, struct error *error)
{
    const char *string = buffer_string(text);
    bool printed = string ? (fputs(string, stdout), fflush(stdout), true) : error_memory(error);
    buffer_free(text);
    return printed;
}

static bool run_one(struct simulation *simulation, const struct experiment *experiment,
                    struct error *error)
{
    if (!array_push(&simulation->reports, (struct report){0})) {
        return error_memory(error);
    }
    struct report *report = &simulation->reports.items[simulation->reports.count - 1];
    simulation->current = experiment;
    simulation->progress = progress_start(simulation->label);
    bool ran = experiment_run(experiment, &simulation->options, report, error);
    progress_clear(&simulation->progress);
    if (!ran || !report_save(report, simulation->directory, error)) {
        error_prefix(error, "%s", experiment->name);
        return false;
    }
    struct buffer text = {0};
    if (!simulation->json) {
        report_write_text(&text, report);
        buffer_append_char(&text, '\n');
    }
    return print(&text, error);
}

static bool conclude(const struct simulation *simulation, struct error *error)
{
    const struct report *reports = simulation->reports.items;
    size_t count = simulation->reports.count;
    struct buffer page = {0};
    report_write_html(&page, reports, count);
    bool saved = output_save(simulation->directory, "index.html", &page, error);
    buffer_free(&page);
    if (!saved) {
        return false;
    }
    struct buffer text = {0};
    if (simulation->json) {
        report_write_json(&text, reports, count);
    } else {
        buffer_printf(&text, "Plots and tables: %s/index.html\n", simulation->directory);
    }
    struct audit audit = {0};
    for (size_t i = 0; i < count; i++) {
        audit_add(&audit, reports[i].audit);
    }
    return print(&text, error) &&
           (audit.wrong == 0 ||
            error_set(error, ERROR_UPSTREAM, "%" PRIu64 " answers were wrong", audit.wrong));
}

static bool simulate(struct simulation *simulation, struct error *error)
{
    simulation->options.progress = show_progress;
    simulation->options.progress_context = simulation;
    bool succeeded = output_prepare(simulation->directory, error);
    for (const struct experiment *const *each = experiments; succeeded && *each; each++) {
        succeeded = !is_chosen(simulation, *each) || run_one(simulation, *each, error);
    }
    succeeded = succeeded && conclude(simulation, error);
    for (size_t i = 0; i < simulation->reports.count; i++) {
        report_free(&simulation->reports.items[i]);
    }
    free(simulation->reports.items);
    return succeeded;
}

static uint64_t default_threads(void)
{
    cpu_set_t usable;
    int count = sched_getaffinity(0, sizeof usable, &usable) == 0 ? CPU_COUNT(&usable) : 1;
    return count < DEFAULT_MAX_THREADS ? (uint64_t)count : DEFAULT_MAX_THREADS;
}

static const char SUMMARY[] =
    "Runs a paper's experiment on a virtual clock, with emulated clients in front of Nearside's "
    "own "
    "cache and origin, and prints our figures beside the paper's. EXPERIMENT is window-evr, far, "
    "proactive, placement, coherence or all. Every answer is checked against the origin; a wrong "
    "one "
    "makes the exit status 1.";

static const char EXAMPLES[] =
    "nearside sim all --quick\n"
    "nearside sim far --out results --seed 7 --json\n"
    "nearside sim window-evr --data pois.geojson --trace queries.csv --offline 0.2\n";

int command_sim(int argc, char **argv)
{
    struct simulation simulation = {.directory = "results", .options = {.seed = 1}};
    struct experiment_options *chosen = &simulation.options;
    uint64_t threads = default_threads();
    const char *const systems[] = {crs_name(CRS_LONLAT), crs_name(CRS_PLANAR), NULL};
    const struct command_option options[] = {
        {"out", OPTION_STRING, &simulation.directory, "DIR",
         .help = "Where to write CSV, SVG and index.html (default results)."},
        {"seed", OPTION_COUNT, &chosen->seed, "N",
         .help = "The first seed (default 1). The same seed gives the same bytes."},
        {"quick", OPTION_SWITCH, &chosen->quick,
         .help = "A small run of a few seconds. Its figures are not the paper's setting."},
        {"json", OPTION_SWITCH, &simulation.json, .help = "Print the results as JSON."},
        {"threads", OPTION_COUNT, &threads, "N",
         "How many runs go on at once (default: one per processor, up to 8).", .minimum = 1,
         .maximum = 64},
        {"data", OPTION_STRING, &chosen->data_path, "FILE",
         .help = "proactive, window-evr: these features instead of generated ones."},
        {"trace", OPTION_STRING, &chosen->trace_path, "FILE",
         .help = "window-evr: the clients of this CSV or GPX trace instead of State College's."},
        {"query", OPTION_STRING, &chosen->query, "QUERY",
         .help = "For a trace without queries, such as /collections/pois/nearest?k=3."},
        {"crs", OPTION_CHOICE, &chosen->crs, .help = "Of --data and --trace (default lonlat).",
         .choices = systems},
        {"offline", OPTION_NUMBER, &chosen->offline, "F",
         "window-evr: the share of the time that each client is disconnected (default 0).",
         .minimum = 0, .maximum = 0.99},
        {0},
    };
    const struct command_line command = {"sim",    "EXPERIMENT [OPTION]...", SUMMARY,     options,
                                         EXAMPLES, &simulation.choice,       "EXPERIMENT"};
    int status = EXIT_SUCCESS;
    if (!options_parse(&command, argc, argv, &status)) {
        return status;
    }
    chosen->threads = threads;
    struct error error;
    if (!check_choice(&simulation, &error)) {
        return options_refuse(&command, "%s", error.message);
    }
    return simulate(&simulation, &error) ? EXIT_SUCCESS
                                         : options_report(&command, &error, EXIT_FAILURE);
}
