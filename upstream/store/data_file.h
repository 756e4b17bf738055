/*
 * Reads a data file: GeoJSON, GeoJSONSeq, or a table of points (CSV or TSV). The content tells
 * the format. Every feature comes out with a unique id, the same at each reading.
 */
#pragma once

#include "evr/query/feature.h"
#include "upstream/store/text_file.h"

/* Start from {.crs = ...}. The strings are the settings `encoding`, `x`, `y` and `id`, or NULL. */
struct data_options {
    enum crs crs;
    const char *encoding; /* an iconv name */
    const char *x_column; /* for a table whose header has no usual name for it */
    const char *y_column;
    const char *id_column;
    struct warnings warnings;
};

/* Fills an empty list, which stays empty on failure. Messages name the file, line and cause. */
bool data_file_read(const char *path, const struct data_options *options,
                    struct feature_list *features, struct error *error);

/* The same from text that is already UTF-8. `name` is for messages. */
bool data_file_parse(struct text text, const char *name, const struct data_options *options,
                     struct feature_list *features, struct error *error);
