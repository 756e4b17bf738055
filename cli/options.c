#include "cli/options.h"

#include "cli/commands.h"
#include "evr/base/number.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#define HELP_WIDTH 100
#define HELP_COLUMN 30
#define MAX_OPTIONS 64

int options_refuse(const struct command_line *command, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    fprintf(stderr, "nearside %s: ", command->name);
    vfprintf(stderr, format, arguments);
    fprintf(stderr, "\nTry 'nearside %s --help'.\n", command->name);
    va_end(arguments);
    return EXIT_USAGE;
}

int options_report(const struct command_line *command, const struct error *error, int status)
{
    fprintf(stderr, "nearside %s: %s\n", command->name, error->message);
    return status;
}

static void print_wrapped(const char *paragraph, int indent)
{
    struct text rest = text_of(paragraph);
    struct text word;
    int column = indent;
    while (text_split(&rest, ' ', &word)) {
        if (column > indent && column + 1 + (int)word.length > HELP_WIDTH) {
            printf("\n%*s", indent, "");
            column = indent;
        }
        column += printf("%s%.*s", column > indent ? " " : "", (int)word.length, word.bytes);
    }
    putchar('\n');
}

static void print_option(const struct command_option *option)
{
    int column = printf("  --%s", option->name);
    if (option->value) {
        column += printf(" %s", option->value);
    }
    for (size_t i = 0; !option->value && option->choices && option->choices[i]; i++) {
        column += printf("%c%s", i == 0 ? ' ' : '|', option->choices[i]);
    }
    if (column + 2 > HELP_COLUMN) {
        putchar('\n');
        column = 0;
    }
    printf("%*s", HELP_COLUMN - column, "");
    print_wrapped(option->help, HELP_COLUMN);
}

static void print_help(const struct command_line *command)
{
    printf("Usage: nearside %s %s\n\n", command->name, command->usage);
    print_wrapped(command->summary, 0);
    printf("\nOptions:\n");
    for (const struct command_option *option = command->options; option->name; option++) {
        print_option(option);
    }
    print_option(&(struct command_option){.name = "help", .help = "Show this help."});
    printf("\nExamples:\n");
    struct text rest = text_of(command->examples);
    struct text line;
    while (text_split(&rest, '\n', &line)) {
        if (line.length > 0) {
            printf("  %.*s\n", (int)line.length, line.bytes);
        }
    }
}

static bool check_bounds(const struct command_option *option, double number, struct error *error)
{
    bool bounded = option->minimum != 0 || option->maximum != 0;
    if (bounded && (number < option->minimum || number > option->maximum)) {
        return error_set(error, ERROR_INVALID, "must be from %.15g to %.15g", option->minimum,
                         option->maximum);
    }
    return true;
}

static bool take_choice(const struct command_option *option, const char *value, struct error *error)
{
    struct buffer names = {0};
    for (int i = 0; option->choices[i]; i++) {
        if (strcmp(option->choices[i], value) == 0) {
            *(int *)option->target = i;
            buffer_free(&names);
            return true;
        }
        buffer_printf(&names, "%s%s", i > 0 ? ", " : "", option->choices[i]);
    }
    error_format(error, ERROR_INVALID, "'%s' is not one of %.*s", value, (int)names.length,
                 buffer_text(&names).bytes);
    buffer_free(&names);
    return false;
}

static bool take_value(const struct command_option *option, const char *value, struct error *error)
{
    struct option_values *values = option->target;
    switch (option->type) {
    case OPTION_SWITCH:
        *(bool *)option->target = true;
        return !value || error_set(error, ERROR_INVALID, "takes no value");
    case OPTION_STRING:
        *(const char **)option->target = value;
        return true;
    case OPTION_STRINGS:
        if (values->count == OPTION_MAX_VALUES) {
            return error_set(error, ERROR_INVALID, "is given over %d times", OPTION_MAX_VALUES);
        }
        values->items[values->count++] = value;
        return true;
    case OPTION_COUNT:
        if (!number_parse_count(text_of(value), option->target)) {
            return error_set(error, ERROR_INVALID, "'%s' is not a whole number", value);
        }
        return check_bounds(option, (double)*(uint64_t *)option->target, error);
    case OPTION_NUMBER:
        if (!number_parse(text_of(value), option->target)) {
            return error_set(error, ERROR_INVALID, "'%s' is not a number", value);
        }
        return check_bounds(option, *(double *)option->target, error);
    case OPTION_CHOICE:
        break;
    }
    return take_choice(option, value, error);
}

/* Takes the flag at `*next`, and moves past it and its value. */
static bool take_flag(const struct command_line *command, char ***next, bool *seen,
                      struct error *error)
{
    const char *flag = *(*next)++;
    struct text name = {flag + 2, flag[1] == '-' ? strcspn(flag + 2, "=") : 0};
    const struct command_option *option = command->options;
    while (option->name && !text_is(name, option->name)) {
        option++;
    }
    if (!option->name) {
        return error_set(error, ERROR_INVALID, "unknown option '%s'", flag);
    }
    const char *value = name.bytes[name.length] == '=' ? name.bytes + name.length + 1 : NULL;
    if (!value && option->type != OPTION_SWITCH) {
        if (!**next || strncmp(**next, "--", 2) == 0) {
            return error_set(error, ERROR_INVALID, "--%s needs a value", option->name);
        }
        value = *(*next)++;
    }
    seen[option - command->options] = true;
    if (!take_value(option, value, error)) {
        error_prefix(error, "--%s", option->name);
        return false;
    }
    return true;
}

static bool take_arguments(const struct command_line *command, char **next, struct error *error)
{
    bool seen[MAX_OPTIONS] = {false};
    bool has_operand = false;
    bool flags_ended = false;
    while (*next) {
        if (!flags_ended && strcmp(*next, "--") == 0) {
            flags_ended = true;
            next++;
        } else if (!flags_ended && (*next)[0] == '-' && (*next)[1] != '\0') {
            if (!take_flag(command, &next, seen, error)) {
                return false;
            }
        } else if (command->operand && !has_operand) {
            *command->operand = *next++;
            has_operand = true;
        } else {
            return error_set(error, ERROR_INVALID, "unexpected argument '%s'", *next);
        }
    }
    for (size_t i = 0; command->options[i].name; i++) {
        if (command->options[i].required && !seen[i]) {
            return error_set(error, ERROR_INVALID, "--%s is required", command->options[i].name);
        }
    }
    return has_operand || !command->operand ||
           error_set(error, ERROR_INVALID, "%s is required", command->operand_name);
}

bool options_parse(const struct command_line *command, int argc, char **argv, int *status)
{
    for (int i = 1; i < argc && strcmp(argv[i], "--") != 0; i++) {
        if (strcmp(argv[i], "--help") == 0 || strcmp(argv[i], "-h") == 0) {
            print_help(command);
            *status = EXIT_SUCCESS;
            return false;
        }
    }
    struct error error;
    if (!take_arguments(command, argv + 1, &error)) {
        *status = options_refuse(command, "%s", error.message);
        return false;
    }
    return true;
}
