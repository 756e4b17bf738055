#include "cli/commands.h"
#include "proxy/config/config.h"
#include "proxy/config/counter.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

struct command {
    const char *name;
    int (*run)(int argc, char **argv);
    const char *summary;
};

static const struct command commands[] = {
    {"serve", command_serve, "Run the caching proxy"},
    {"origin", command_origin, "Run the reference database server over data files"},
    {"generate", command_generate, "Write the places and queries of a model town"},
    {"replay", command_replay, "Send a trace's queries to a server and check the answers"},
    {"sim", command_sim, "Run the papers' experiments with emulated clients"},
    {"check", command_check, "Validate a configuration, and probe its backends"},
    {0},
};

static void print_usage(FILE *out)
{
    fputs("Usage: nearside COMMAND [OPTION]...\n\n"
          "An exact caching proxy for \"near me\" queries.\n\nCommands:\n",
          out);
    for (const struct command *command = commands; command->name; command++) {
        fprintf(out, "  %-10s %s\n", command->name, command->summary);
    }
    fputs(
        "\nExamples:\n"
        "  nearside serve\n"
        "  nearside serve --upstream ogcapi:http://127.0.0.1:9000/collections/pois\n\n"
        "'nearside COMMAND --help' describes a command. 'nearside help configuration' lists every\n"
        "setting, and 'nearside help metrics' every counter. 'nearside --version' prints the "
        "version.\n",
        out);
}

static int print_topic(const char *topic)
{
    for (const struct command *command = commands; command->name; command++) {
        if (strcmp(topic, command->name) == 0) {
            return command->run(2, (char *[]){(char *)topic, "--help", NULL});
        }
    }
    struct buffer page = {0};
    if (strcmp(topic, "configuration") == 0) {
        config_write_manual(&page);
    } else if (strcmp(topic, "metrics") == 0) {
        counter_write_manual(&page);
    } else {
        fprintf(stderr, "nearside: there is no help on '%s'\nTry 'nearside --help'.\n", topic);
        return EXIT_USAGE;
    }
    bool written = buffer_string(&page) && fputs(page.bytes, stdout) != EOF;
    buffer_free(&page);
    return written ? EXIT_SUCCESS : EXIT_FAILURE;
}

static int dispatch(int argc, char **argv)
{
    const char *name = argv[0];
    for (const struct command *command = commands; command->name; command++) {
        if (strcmp(name, command->name) == 0) {
            return command->run(argc, argv);
        }
    }
    if (strcmp(name, "--version") == 0) {
        puts("nearside " NEARSIDE_VERSION);
        return EXIT_SUCCESS;
    }
    if (strcmp(name, "help") == 0 && argc > 1) {
        return print_topic(argv[1]);
    }
    if (strcmp(name, "--help") == 0 || strcmp(name, "-h") == 0 || strcmp(name, "help") == 0) {
        print_usage(stdout);
        return EXIT_SUCCESS;
    }
    fprintf(stderr, "nearside: unknown command '%s'\nTry 'nearside --help'.\n", name);
    return EXIT_USAGE;
}

int main(int argc, char **argv)
{
    if (argc < 2) {
        print_usage(stderr);
        return EXIT_USAGE;
    }
    int status = dispatch(argc - 1, argv + 1);
    if ((fflush(stdout) != 0 || ferror(stdout)) && status == EXIT_SUCCESS) {
        fputs("nearside: cannot write to standard output\n", stderr);
        status = EXIT_FAILURE;
    }
    return status;
}
