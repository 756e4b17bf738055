#include "cli/commands.h"
#include "cli/options.h"
#include "proxy/config/config.h"
#include "upstream/backends/probe.h"

#include <signal.h>
#include <stdio.h>
#include <stdlib.h>

struct check {
    const struct command_line *command;
    const char *path;
    const char *only;
    const char *bbox;
    bool probe;
    struct http_client *client;
};

static void print_warning(void *context, const char *message)
{
    (void)context;
    fprintf(stderr, "nearside check: warning: %s\n", message);
}

static void print_indented(const char *indent, const struct buffer *lines)
{
    struct text rest = text_trim(buffer_text(lines));
    struct text line;
    while (lines->length > 0 && text_split(&rest, '\n', &line)) {
        printf("%s%.*s\n", indent, (int)line.length, line.bytes);
    }
}

static void print_verdict(const struct probe_report *report)
{
    if (report->is_unsafe) {
        puts("  NOT SAFE as configured.");
    }
    if (report->settings.length > 0) {
        puts("  Settings to use:");
        print_indented("    ", &report->settings);
    } else if (!report->is_unsafe) {
        puts("  Nothing to change.");
    }
}

static int probe(const struct check *check, const struct source_config *source,
                 struct backend *backend)
{
    struct error error;
    struct area where = {.parts = {BOX_EMPTY}};
    if (check->bbox && !area_parse(source->space.crs, text_of(check->bbox), &where, &error)) {
        return options_report(check->command, &error, EXIT_USAGE);
    }
    printf("\n%s (%s)\n", source->name, backend_kind_name(source->backend.kind));
    fflush(stdout);
    struct probe_report report = {0};
    bool probed = backend_probe(backend, check->client, where.parts[0], &report, &error);
    print_indented("  ", &report.findings);
    if (probed) {
        print_verdict(&report);
    } else {
        fflush(stdout);
        error_prefix(&error, "%s", source->name);
        options_report(check->command, &error, EXIT_FAILURE);
    }
    buffer_free(&report.findings);
    buffer_free(&report.settings);
    return probed && !report.is_unsafe ? EXIT_SUCCESS : EXIT_FAILURE;
}

/* Opening a source reads the files that it names, as `serve` would. */
static bool open_source(const struct check *check, const struct source_config *source,
                        struct backend **backend, struct error *error)
{
    struct backend_settings settings = source->backend;
    bool opened = false;
    if (source->is_route) {
        settings.http.url = source->route.url;
        struct http_site *site = http_site_new(&settings.http, error);
        opened = site != NULL;
        http_site_release(site);
    } else {
        settings.warnings = (struct warnings){print_warning, NULL};
        *backend = backend_open(&settings, error);
        opened = *backend != NULL;
    }
    if (!opened) {
        error_prefix(error, "%s:%zu: %s", check->path, source->line, source->name);
    }
    return opened;
}

static int probe_all(struct check *check, const struct config *config, struct backend **backends)
{
    struct error error = {ERROR_SYSTEM, "cannot start an event loop"};
    uv_loop_t loop;
    if (!http_global_init(&error) || uv_loop_init(&loop) != 0) {
        return options_report(check->command, &error, EXIT_FAILURE);
    }
    signal(SIGPIPE, SIG_IGN);
    check->client = http_client_new(&loop, &error);
    int status =
        check->client ? EXIT_SUCCESS : options_report(check->command, &error, EXIT_FAILURE);
    for (size_t i = 0; check->client && i < config->sources.count; i++) {
        const struct source_config *source = config->sources.items[i];
        if (backends[i] && (!check->only || strcmp(check->only, source->name) == 0)) {
            int own = probe(check, source, backends[i]);
            status = own > status ? own : status;
        }
    }
    http_client_close(check->client);
    uv_run(&loop, UV_RUN_DEFAULT);
    uv_loop_close(&loop);
    return status;
}

static int check_sources(struct check *check, const struct config *config,
                         struct backend **backends)
{
    struct error error;
    size_t routes = 0;
    bool is_known = !check->only;
    for (size_t i = 0; i < config->sources.count; i++) {
        const struct source_config *source = config->sources.items[i];
        if (!open_source(check, source, &backends[i], &error)) {
            return options_report(check->command, &error, EXIT_USAGE);
        }
        routes += source->is_route;
        is_known = is_known || (!source->is_route && strcmp(check->only, source->name) == 0);
    }
    if (!is_known) {
        return options_refuse(check->command, "%s has no collection '%s'", check->path,
                              check->only);
    }
    size_t collections = config->sources.count - routes;
    printf("%s is valid: %zu collection%s, %zu route%s\n", check->path, collections,
           collections == 1 ? "" : "s", routes, routes == 1 ? "" : "s");
    return check->probe ? probe_all(check, config, backends) : EXIT_SUCCESS;
}

static int run(struct check *check)
{
    struct error error;
    struct config *config = config_load(check->path, &error);
    if (!config) {
        return options_report(check->command, &error, EXIT_USAGE);
    }
    struct backend **backends = calloc(config->sources.count + 1, sizeof *backends);
    error_memory(&error);
    int status = backends ? check_sources(check, config, backends)
                          : options_report(check->command, &error, EXIT_FAILURE);
    for (size_t i = 0; backends && i < config->sources.count; i++) {
        backend_close(backends[i]);
    }
    free(backends);
    config_free(config);
    return status;
}

int command_check(int argc, char **argv)
{
    struct check check = {0};
    const struct command_option options[] = {
        {"config", OPTION_STRING, &check.path, "FILE", "The configuration.", .required = true},
        {"probe", OPTION_SWITCH, &check.probe,
         .help = "Also try each collection's backend, with about a dozen requests."},
        {"collection", OPTION_STRING, &check.only, "NAME", .help = "Probe only this one."},
        {"bbox", OPTION_STRING, &check.bbox, "W,S,E,N",
         .help = "Probe within this box, and not the backend's whole extent."},
        {0},
    };
    const struct command_line command = {
        .name = "check",
        .usage = "--config FILE [--probe]",
        .summary =
            "Validates a configuration and the files that it names. With --probe it tests "
            "each backend's axis order, cap, ids, rounding and filters, and prints the "
            "settings to use. It exits with 1 if a backend fails or is not safe as configured.",
        .options = options,
        .examples = "nearside check --config nearside.yaml\n"
                    "nearside check --config nearside.yaml --probe --bbox 13.3,52.4,13.5,52.6\n",
    };
    int status = EXIT_SUCCESS;
    if (!options_parse(&command, argc, argv, &status)) {
        return status;
    }
    if (!check.probe && (check.only || check.bbox)) {
        return options_refuse(&command, "--collection and --bbox need --probe");
    }
    check.command = &command;
    return run(&check);
}
