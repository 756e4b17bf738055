#include "cli/commands.h"
#include "cli/server_flags.h"
#include "sim/state_college/town.h"

#include <stdio.h>
#include <stdlib.h>

#define TOWN_SEED 1

struct serve {
    struct server_flags flags;
    bool has_loaded;
    bool shows_town;
};

static bool make_town(struct feature_list *features, struct error *error)
{
    return town_places(TOWN_SEED, features, error);
}

static bool add_town(struct config *config, const struct server_flags *flags, struct error *error)
{
    struct source_config *source = config_add_source(config, TEXT(TOWN_COLLECTION), false, error);
    if (!source || !server_flags_apply(flags, source, error)) {
        return false;
    }
    source->backend.kind = BACKEND_FILE;
    source->backend.url = "the State College model";
    source->space.crs = CRS_PLANAR;
    source->make_features = make_town;
    return true;
}

/* A file that a reload finds empty is more likely half-written than a wish for the model town. */
static bool supply_source(struct serve *serve, struct config *config, struct error *error)
{
    if (!serve->has_loaded) {
        serve->has_loaded = true;
        serve->shows_town = config->sources.count == 0;
    }
    return config->sources.count > 0 ||
           (serve->shows_town ? add_town(config, &serve->flags, error)
                              : error_set(error, ERROR_INVALID, "%s names no collection or route",
                                          serve->flags.config));
}

static struct config *load(void *context, struct error *error)
{
    struct serve *serve = context;
    struct config *config = server_flags_read(&serve->flags, error);
    if (config && !(supply_source(serve, config, error) && config_finish(config, error))) {
        config_free(config);
        return NULL;
    }
    return config;
}

static void show_examples(void *context, const char *url, const char *admin_url)
{
    if (!((const struct serve *)context)->shows_town) {
        return;
    }
    printf("No data was given, so this serves a model of State College, Pennsylvania.\n"
           "Its places are synthetic, and its coordinates are metres. Try these in order, and\n"
           "watch the Cache-Status header go from a miss to a hit:\n");
    for (size_t i = 0; town_examples[i].target; i++) {
        printf("\n  # %s\n  curl -i%s '%s%s'\n", town_examples[i].description,
               strchr(url, '[') ? "g" : "", url, town_examples[i].target);
    }
    if (admin_url) {
        printf("\nThe map of what is cached: %s/\n", admin_url);
    }
    fflush(stdout);
}

int command_serve(int argc, char **argv)
{
    struct serve serve = {0};
    struct server_flags *flags = &serve.flags;
    const struct command_option options[] = {
        {"config", OPTION_STRING, &flags->config, "FILE",
         .help = "A YAML configuration. Flags override it, and SIGHUP reads it again."},
        {"upstream", OPTION_STRINGS, &flags->upstreams, "[NAME=]BACKEND:URL",
         .help = "A backend to cache as a collection: native, ogcapi, wfs, arcgis or url. NAME "
                 "defaults to the last part of the URL's path. May be repeated."},
        DATA_OPTIONS(*flags),
        {"listen", OPTION_STRING, &flags->listen, "HOST:PORT",
         .help = "The public address (127.0.0.1:8080). Port 0 picks a free one."},
        {"admin", OPTION_STRING, &flags->admin, "HOST:PORT",
         .help = "The admin address (127.0.0.1:8081), or off. Other than on loopback it needs a "
                 "token, such as NEARSIDE_ADMIN_TOKEN in the environment."},
        {"cache-size", OPTION_STRING, &flags->cache_size, "SIZE",
         .help = "The memory for cached data (256M)."},
        {"ttl", OPTION_STRING, &flags->ttl, "SECONDS",
         .help = "The greatest age of an answer (300)."},
        {"workers", OPTION_STRING, &flags->workers, "N",
         .help = "Threads that serve clients (one per processor, up to 16)."},
        {"strategy", OPTION_STRING, &flags->strategy, "coverage|history|upstream|off",
         .help = "Answer from areas known completely (the default), from regions estimated from "
                 "past queries, from the backend's regions alone, or from nothing."},
        {0},
    };
    const struct command_line command = {
        .name = "serve",
        .usage = "[OPTION]...",
        .summary = "Runs the caching proxy. With no source it serves a model town and prints "
                   "requests to try. SIGTERM lets open requests finish, and stops it.",
        .options = options,
        .examples = "nearside serve\n"
                    "nearside serve --data pois.geojson\n"
                    "nearside serve --upstream ogcapi:http://127.0.0.1:9000/collections/pois\n"
                    "nearside serve --config nearside.yaml --cache-size 1G\n",
    };
    int status = EXIT_SUCCESS;
    if (!options_parse(&command, argc, argv, &status)) {
        return status;
    }
    return server_flags_run(&command, &(struct server_owner){load, show_examples, &serve});
}
