/* nearside replay: sends a trace's queries to a server and sums up the answers. */
#include "sim/replay/replay.h"
#include "cli/commands.h"
#include "cli/options.h"
#include "cli/progress.h"
#include "evr/base/array.h"

#include <signal.h>
#include <stdio.h>
#include <stdlib.h>

#define FAULTS_SHOWN 10

/* These tell of the server or the moment, and are no part of the answer. */
static const char *const always_ignored[] = {"/validity", "/timeStamp", "/links"};

struct invocation {
    const char *path;
    struct trace_options trace_options;
    struct replay_settings settings;
    uint64_t concurrency;
    struct option_values headers;
    struct option_values ignored;
    bool json;

    struct trace trace;
    struct progress progress;
    size_t faults;
};

static void print_warning(void *context, const char *message)
{
    (void)context;
    fprintf(stderr, "nearside replay: warning: %s\n", message);
}

static void show_progress(void *context, size_t done)
{
    struct invocation *invocation = context;
    progress_update(&invocation->progress, done, invocation->trace.count);
}

static void show_fault(void *context, const struct trace_step *step, const char *message)
{
    struct invocation *invocation = context;
    if (invocation->faults++ >= FAULTS_SHOWN) {
        return;
    }
    progress_clear(&invocation->progress);
    fprintf(stderr, "%s: line %zu: ", invocation->path, step->line);
    for (const char *at = message; *at; at++) {
        fputc((unsigned char)*at < ' ' ? ' ' : *at, stderr); /* it may quote a server */
    }
    fputc('\n', stderr);
}

static int print_result(const struct invocation *invocation, const struct replay_result *result)
{
    if (invocation->faults > FAULTS_SHOWN) {
        fprintf(stderr, "... and %zu more\n", invocation->faults - FAULTS_SHOWN);
    }
    if (result->cut_short) {
        fprintf(stderr, "nearside replay: stopped after %zu of %zu queries: %s\n", result->queries,
                invocation->trace.count, result->cut_short);
    }
    struct buffer out = {0};
    if (invocation->json) {
        replay_write_json(&out, result);
    } else {
        replay_write_summary(&out, result, invocation->settings.verify_url != NULL);
    }
    const char *text = buffer_string(&out);
    fputs(text ? text : "nearside replay: out of memory\n", text ? stdout : stderr);
    bool passed = text && result->wrong == 0 && result->errors == 0 && !result->cut_short;
    buffer_free(&out);
    return passed ? EXIT_SUCCESS : EXIT_FAILURE;
}

static int run(const struct command_line *command, struct invocation *invocation)
{
    struct replay_result result;
    struct error error;
    signal(SIGPIPE, SIG_IGN);
    invocation->settings.concurrency = invocation->concurrency;
    invocation->progress = progress_start("replay");
    bool ran = replay_run(&invocation->trace, &invocation->settings, &result, &error);
    progress_clear(&invocation->progress);
    int status = ran ? print_result(invocation, &result)
                     : options_report(command, &error,
                                      error.kind == ERROR_INVALID ? EXIT_USAGE : EXIT_FAILURE);
    replay_result_free(&result);
    return status;
}

static int read_and_run(const struct command_line *command, struct invocation *invocation)
{
    const struct trace *trace = &invocation->trace;
    struct error error;
    if (!trace_read(invocation->path, &invocation->trace_options, &invocation->trace, &error)) {
        return options_report(command, &error,
                              error.kind == ERROR_MEMORY ? EXIT_FAILURE : EXIT_USAGE);
    }
    for (size_t i = 0; i < trace->count; i++) {
        if (!trace->items[i].query) {
            return options_refuse(command,
                                  "%s: line %zu has no query; give one, such as --query "
                                  "'/collections/pois/nearest?k=5'",
                                  invocation->path, trace->items[i].line);
        }
    }
    if (invocation->settings.speed > 0 && !trace->has_times) {
        print_warning(NULL, "the trace has no times, so its steps are taken as a second apart");
    }
    return run(command, invocation);
}

static int prepare_and_run(const struct command_line *command, struct invocation *invocation)
{
    const char *ignored[OPTION_MAX_VALUES + ARRAY_LENGTH(always_ignored)];
    size_t count = ARRAY_LENGTH(always_ignored);
    memcpy(ignored, always_ignored, sizeof(always_ignored));
    for (size_t i = 0; i < invocation->ignored.count; i++) {
        ignored[count++] = invocation->ignored.items[i];
        if (ignored[count - 1][0] != '/') {
            return options_refuse(command, "--ignore takes a JSON pointer, such as /took_ms");
        }
    }
    struct header_list headers = {0};
    struct error error;
    bool valid = true;
    for (size_t i = 0; valid && i < invocation->headers.count; i++) {
        valid = header_list_add_line(&headers, text_of(invocation->headers.items[i]), &error);
    }
    invocation->settings.comparison.ignored = ignored;
    invocation->settings.comparison.ignored_count = count;
    invocation->settings.http.headers = &headers;
    int status = valid ? read_and_run(command, invocation)
                       : options_refuse(command, "--header: %s", error.message);
    invocation->settings = (struct replay_settings){0};
    header_list_free(&headers);
    trace_free(&invocation->trace);
    return status;
}

int command_replay(int argc, char **argv)
{
    struct invocation invocation = {
        .trace_options.warnings.report = print_warning,
        .settings = {.http = http_site_settings_default(),
                     .x_parameter = "x",
                     .y_parameter = "y",
                     .max_gap_s = INFINITY,
                     .on_progress = show_progress,
                     .on_fault = show_fault,
                     .context = &invocation},
        .concurrency = 1,
    };
    struct replay_settings *settings = &invocation.settings;
    settings->http.timeout_s = 60;
    const struct command_option options[] = {
        {"proxy", OPTION_STRING, &settings->proxy_url, "URL", "The server to ask",
         .required = true},
        {"verify", OPTION_STRING, &settings->verify_url, "URL",
         .help = "Ask this server too, and count the answers that differ"},
        {"query", OPTION_STRING, &invocation.trace_options.query, "QUERY",
         .help = "The path and parameters for steps that have none"},
        {"speed", OPTION_NUMBER, &settings->speed, "F",
         "Keep the trace's pace, F times as fast (default: no waiting)", 1e-6, .maximum = 1e12},
        {"max-gap", OPTION_NUMBER, &settings->max_gap_s, "SECONDS",
         "With --speed, cut longer pauses in the trace to this", 0, .maximum = 1e12},
        {"concurrency", OPTION_COUNT, &invocation.concurrency, "N",
         "Requests under way at once (default 1)", 1, .maximum = 10000},
        {"x-param", OPTION_STRING, &settings->x_parameter, "NAME",
         .help = "The parameter for x or longitude (default x)"},
        {"y-param", OPTION_STRING, &settings->y_parameter, "NAME",
         .help = "The parameter for y or latitude (default y)"},
        {"send-client", OPTION_SWITCH, &settings->send_client,
         .help = "Add each step's client as the hint client="},
        {"ignore", OPTION_STRINGS, &invocation.ignored, "POINTER",
         .help = "A JSON member that --verify leaves out; * matches any step"},
        {"tolerance", OPTION_NUMBER, &settings->comparison.tolerance, "F",
         "How far numbers may differ for --verify (default 0)", 0, .maximum = 1e12},
        {"header", OPTION_STRINGS, &invocation.headers, "'NAME: VALUE'",
         .help = "Send this header to both servers"},
        {"ca-file", OPTION_STRING, &settings->http.ca_file, "FILE",
         .help = "Trust these certificates for https"},
        {"timeout", OPTION_NUMBER, &settings->http.timeout_s, "SECONDS",
         "For each request (default 60)", 0.001, .maximum = 86400},
        {"encoding", OPTION_STRING, &invocation.trace_options.encoding, "NAME",
         .help = "The trace's code page, if it is not Unicode"},
        {"json", OPTION_SWITCH, &invocation.json, .help = "Print the summary as JSON"},
        {0},
    };
    const struct command_line command = {
        .name = "replay",
        .usage = "TRACE --proxy URL [OPTION]...",
        .summary = "Sends the queries of a trace (CSV or GPX) to a server, in order, and sums up "
                   "hits, wrong answers and latency. Exits 1 after any wrong answer or error.",
        .options = options,
        .examples = "nearside replay queries.csv --proxy http://127.0.0.1:8080 \\\n"
                    "    --verify http://127.0.0.1:9000\n"
                    "nearside replay walk.gpx --proxy http://127.0.0.1:8080 --speed 10 \\\n"
                    "    --query '/api/stores/nearby?n=5' --x-param lng --y-param lat\n",
        .operand = &invocation.path,
        .operand_name = "TRACE",
    };
    int status = EXIT_SUCCESS;
    return options_parse(&command, argc, argv, &status) ? prepare_and_run(&command, &invocation)
                                                        : status;
}
