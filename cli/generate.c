#include "cli/commands.h"
#include "cli/options.h"
#include "sim/state_college/files.h"
#include "sim/state_college/population.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#define MAX_QUERIES 1e8

int command_generate(int argc, char **argv)
{
    const char *model = NULL;
    struct town_files files = {.seed = 1, .queries = 30000, .spread = 1};
    const struct command_option options[] = {
        {"out", OPTION_STRING, &files.directory, "DIR",
         "Where to write places.geojson and queries.csv.", .required = true},
        {"seed", OPTION_COUNT, &files.seed, "N",
         .help = "The same seed gives the same files (default 1)."},
        {"queries", OPTION_COUNT, &files.queries, "N", "How many queries (default 30000).",
         .minimum = 1, .maximum = MAX_QUERIES},
        {"spread", OPTION_NUMBER, &files.spread, "F",
         "How widely people scatter round the four districts' centres: 1, the default, is a "
         "deviation of 60 to 100 m, and 10 is ten times that.",
         .minimum = 0, .maximum = POPULATION_MAX_SPREAD},
        {0},
    };
    const struct command_line command = {
        .name = "generate",
        .usage = "state-college --out DIR [OPTION]...",
        .summary = "Writes the State College model of Gao, Sustersic and Hurson: 680 synthetic "
                   "places in a 12 km square, in planar metres, and the window queries that its "
                   "50,000 people ask from 8 in the morning on.",
        .options = options,
        .examples = "nearside generate state-college --out town\n"
                    "nearside serve --data town/places.geojson --crs planar &\n"
                    "nearside replay town/queries.csv --proxy http://127.0.0.1:8080\n",
        .operand = &model,
        .operand_name = "MODEL",
    };
    int status = EXIT_SUCCESS;
    if (!options_parse(&command, argc, argv, &status)) {
        return status;
    }
    if (strcmp(model, "state-college") != 0) {
        return options_refuse(&command, "unknown model '%s'; there is only state-college", model);
    }
    struct error error;
    if (!town_write_files(&files, &error)) {
        return options_report(&command, &error,
                              error.kind == ERROR_INVALID ? EXIT_USAGE : EXIT_FAILURE);
    }
    printf("%s/places.geojson: %d synthetic places, in planar metres\n"
           "%s/queries.csv: %" PRIu64 " window queries\n",
           files.directory, TOWN_PLACES, files.directory, files.queries);
    return EXIT_SUCCESS;
}
