/* The one error type. A function that can fail returns false or NULL and fills the caller's. */
#pragma once

#include <stdbool.h>

enum error_kind {
    ERROR_NONE,
    ERROR_MEMORY,      /* an allocation failed */
    ERROR_INVALID,     /* bad input: a request, a file, a setting */
    ERROR_NOT_FOUND,   /* no such collection, feature or file */
    ERROR_TOO_LARGE,   /* the answer, or the work for it, is over a limit */
    ERROR_SYSTEM,      /* the operating system or a library refused */
    ERROR_UPSTREAM,    /* the backend failed or sent something unusable */
    ERROR_UNAVAILABLE, /* overloaded or shutting down; worth another try later */
    ERROR_TIMEOUT,     /* the backend took too long */
};

struct error {
    enum error_kind kind;
    char message[400]; /* names the cause; may quote input, so escape it where it is shown */
};

/* Fills `error`, which may be NULL. */
void error_format(struct error *error, enum error_kind kind, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

/* error_format as an expression that is false: `return error_set(error, ERROR_INVALID, ...)`. */
#define error_set(...) (error_format(__VA_ARGS__), error_false())

static inline bool error_false(void)
{
    return false;
}

static inline bool error_memory(struct error *error)
{
    return error_set(error, ERROR_MEMORY, "out of memory");
}

/* Puts context and ": " before the message. */
void error_prefix(struct error *error, const char *format, ...)
    __attribute__((format(printf, 2, 3)));
