/* Files in an output directory. Each appears whole or not at all. */
#pragma once

#include "evr/base/buffer.h"
#include "evr/base/error.h"

#include <limits.h>
#include <stdio.h>

/* Makes the directory and its parents where they are missing, and checks that it is writable. */
bool output_prepare(const char *directory, struct error *error);

/* A file that is written in pieces, under a temporary name until it is closed. */
struct output {
    FILE *file;
    char path[PATH_MAX];
    char temporary[PATH_MAX];
};

bool output_open(struct output *output, const char *directory, const char *name,
                 struct error *error);

/* A buffer that has failed is ERROR_MEMORY. */
bool output_write(struct output *output, const struct buffer *contents, struct error *error);

/* Gives the file its name if `keep`, or else removes it. Returns whether it was kept. */
bool output_close(struct output *output, bool keep, struct error *error);

/* The three steps at once. */
bool output_save(const char *directory, const char *name, const struct buffer *contents,
                 struct error *error);
