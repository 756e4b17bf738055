/* The one place where a user's file becomes UTF-8: data, traces and configuration. */
#pragma once

#include "evr/base/buffer.h"
#include "evr/base/error.h"

/* The most bytes of one file, after decompression. */
#define TEXT_FILE_MAX_BYTES ((size_t)4000 << 20)

/* Where a reader says what it had to assume or mend, one line at a time. {0} drops them. */
struct warnings {
    void (*report)(void *context, const char *message);
    void *context;
};

/* Reports "NAME: " and the message. */
void warnings_report(const struct warnings *warnings, const char *name, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

/* Appends a file's bytes, unpacked if it is gzip. The error names the file. */
bool text_file_load(const char *path, struct buffer *bytes, struct error *error);

/*
 * Turns `bytes` into UTF-8 without a byte-order mark. A mark or the look of UTF-16 decides the
 * encoding; then `encoding`, an iconv name or NULL; then an XML declaration. Failing those, what
 * is not UTF-8 is read as Windows-1252, with a warning, if it looks like Western text, and is
 * refused otherwise. Messages begin with `name`. The caller frees the buffer in any case.
 */
bool text_file_decode(struct buffer *bytes, const char *name, const char *encoding,
                      const struct warnings *warnings, struct error *error);

/* Loads a file into an empty buffer and decodes it. */
bool text_file_read(const char *path, const char *encoding, const struct warnings *warnings,
                    struct buffer *text, struct error *error);

/* The number of the line, from 1, that holds the byte `at` of `text`. */
size_t text_file_line(struct text text, const char *at);
