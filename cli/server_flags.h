/* What `serve` and `origin` share: a configuration from flags, and running it. */
#pragma once

#include "cli/options.h"
#include "proxy/http/server.h"

/* Flags keep their text, which the settings' own rows parse and check. NULL is "not given". */
struct server_flags {
    const char *config;
    struct option_values data;
    struct option_values upstreams;
    /* Top-level keys. */
    const char *listen;
    const char *admin;
    const char *cache_size;
    const char *workers;
    /* Keys of every collection and route. */
    const char *ttl;
    const char *strategy;
    const char *crs;
    /* Keys of every --data file. */
    const char *encoding;
    const char *x_column;
    const char *y_column;
    const char *id_column;
};

/* The rows of a command's options for reading data files. */
#define DATA_OPTIONS(flags)                                                                        \
    {"data", OPTION_STRINGS, &(flags).data, "[NAME=]FILE",                                         \
     .help = "A GeoJSON, GeoJSONSeq or CSV file to serve as a collection. NAME defaults to the "   \
             "file's stem. May be repeated."},                                                     \
        {"crs", OPTION_STRING, &(flags).crs, "lonlat|planar",                                      \
         .help = "Degrees, with lengths in metres (the default), or a plane."},                    \
        {"encoding", OPTION_STRING, &(flags).encoding, "NAME",                                     \
         .help = "The encoding of data files that are not Unicode, such as CP1251."},              \
        {"x", OPTION_STRING, &(flags).x_column, "COLUMN",                                          \
         .help = "A table's column of x or longitude, if its name is unusual."},                   \
        {"y", OPTION_STRING, &(flags).y_column, "COLUMN", .help = "Its column of y or latitude."}, \
    {                                                                                              \
        "id", OPTION_STRING, &(flags).id_column, "COLUMN", .help = "Its column of ids."            \
    }

/* Reads the file, if there is one, and lays the flags over it. The result is not yet finished. */
struct config *server_flags_read(const struct server_flags *flags, struct error *error);

/* Lays the flags for every collection over one. */
bool server_flags_apply(const struct server_flags *flags, struct source_config *source,
                        struct error *error);

/* Loads the configuration and serves. Returns the exit status. */
int server_flags_run(const struct command_line *command, const struct server_owner *owner);
