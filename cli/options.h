/*
 * Flags and --help, for every command. A command lists its options, each with the variable that
 * receives it; what a variable holds beforehand is its default.
 */
#pragma once

#include "evr/base/error.h"

#include <stddef.h>
#include <stdint.h>

#define OPTION_MAX_VALUES 256

enum option_type {
    OPTION_SWITCH,  /* bool; takes no value */
    OPTION_STRING,  /* const char *, borrowed from argv */
    OPTION_STRINGS, /* struct option_values; may be repeated */
    OPTION_COUNT,   /* uint64_t */
    OPTION_NUMBER,  /* double */
    OPTION_CHOICE,  /* an enum or int: the index in `choices` */
};

struct option_values {
    const char *items[OPTION_MAX_VALUES];
    size_t count;
};

// NOLINTNEXTLINE(clang-analyzer-optin.performance.Padding): in the order in which a row reads
struct command_option {
    const char *name; /* without the dashes; NULL ends the list */
    enum option_type type;
    void *target;
    const char *value; /* for --help, such as "FILE"; NULL for a switch or a choice */
    const char *help;
    double minimum; /* inclusive; no bounds if both are 0 */
    double maximum;
    const char *const *choices; /* ends in NULL */
    bool required;
};

struct command_line {
    const char *name;    /* "replay" */
    const char *usage;   /* what follows the name: "TRACE --proxy URL [OPTION]..." */
    const char *summary; /* a paragraph, wrapped when shown */
    const struct command_option *options;
    const char *examples; /* lines, each ending in \n; indented when shown */
    /* The one argument that is not a flag, which is then required; or NULL if none is taken. */
    const char **operand;
    const char *operand_name;
};

/*
 * Takes "--name value" and "--name=value". True if the command should go on. Otherwise it has
 * printed the help or the mistake, and `*status` is the exit status.
 */
bool options_parse(const struct command_line *command, int argc, char **argv, int *status);

/* Prints a mistake in usage to stderr, with a pointer to --help. Returns EXIT_USAGE. */
int options_refuse(const struct command_line *command, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

/* Prints "nearside NAME: message" to stderr. Returns `status`. */
int options_report(const struct command_line *command, const struct error *error, int status);
