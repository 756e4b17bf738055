#include "cli/commands.h"
#include "cli/server_flags.h"

#include <stdlib.h>

struct origin {
    struct server_flags flags;
    double regions;
    double delay_ms;
    bool writable;
};

static struct config *load(void *context, struct error *error)
{
    const struct origin *origin = context;
    struct config *config = server_flags_read(&origin->flags, error);
    if (!config) {
        return NULL;
    }
    config->server.is_origin = true;
    config->server.writable = origin->writable;
    for (size_t i = 0; i < config->sources.count; i++) {
        struct source_config *source = config->sources.items[i];
        source->backend.regions = origin->regions;
        source->backend.delay_s = origin->delay_ms / 1000;
        source->sharing.is_public = true;
    }
    if (!config_finish(config, error)) {
        config_free(config);
        return NULL;
    }
    return config;
}

int command_origin(int argc, char **argv)
{
    struct origin origin = {.flags = {.admin = "off", .strategy = "off"}};
    const struct command_option options[] = {
        DATA_OPTIONS(origin.flags),
        {"listen", OPTION_STRING, &origin.flags.listen, "HOST:PORT",
         .help = "The address (127.0.0.1:8080). Port 0 picks a free one."},
        {"admin", OPTION_STRING, &origin.flags.admin, "HOST:PORT",
         .help = "An address for statistics and health checks (none)."},
        {"workers", OPTION_STRING, &origin.flags.workers, "N",
         .help = "Threads that serve clients (one per processor, up to 16)."},
        {"regions", OPTION_NUMBER, &origin.regions, "P", .maximum = 1,
         .help = "The probability that it supplies the exact validity region when asked (0)."},
        {"delay", OPTION_NUMBER, &origin.delay_ms, "MS", .maximum = 60000,
         .help = "Holds each answer back for this many milliseconds (0)."},
        {"ttl", OPTION_STRING, &origin.flags.ttl, "SECONDS",
         .help = "How long the regions that it supplies last (300)."},
        {"writable", OPTION_SWITCH, &origin.writable,
         .help = "Accepts PUT, PATCH and DELETE from anyone who can connect. The changes are kept "
                 "in memory only."},
        {0},
    };
    const struct command_line command = {
        .name = "origin",
        .usage = "--data [NAME=]FILE... [OPTION]...",
        .summary = "Runs the reference database server: the proxy's query routes over data files, "
                   "with no cache.",
        .options = options,
        .examples = "nearside origin --data pois.geojson --listen 127.0.0.1:9000\n"
                    "nearside origin --data stops=stops.csv --regions 0.5 --delay 20\n"
                    "nearside origin --data places.geojson --crs planar --writable\n",
    };
    int status = EXIT_SUCCESS;
    if (!options_parse(&command, argc, argv, &status)) {
        return status;
    }
    if (origin.flags.data.count == 0) {
        return options_refuse(&command, "--data is required");
    }
    return server_flags_run(&command, &(struct server_owner){.load = load, .context = &origin});
}
