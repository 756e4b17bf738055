/* A whole configuration: from a YAML file, from flags, or from both. */
#pragma once

#include "proxy/cache/cache.h"
#include "proxy/config/tables/backend.h"
#include "proxy/config/tables/coherence.h"
#include "proxy/config/tables/fleet.h"
#include "proxy/config/tables/map.h"
#include "proxy/config/tables/route.h"
#include "proxy/config/tables/server.h"
#include "upstream/store/text_file.h"

#define CONFIG_MAX_SOURCES 1000
#define CONFIG_MAX_BYTES (1 << 20)

/* A collection or a route. */
struct source_config {
    const char *name; /* a route's is its path */
    bool is_route;
    size_t line; /* in the file; 0 if it came from a flag */
    struct space_settings space;
    struct sharing_settings sharing;
    /* config_finish copies `crs` and `max_answer` from `space`. A route has only `http`. */
    struct backend_settings backend;
    struct coherence_settings coherence; /* a collection's */
    struct route_settings route;         /* a route's */
    /* Optional: makes a `file` backend's features, in place of reading them. */
    bool (*make_features)(struct feature_list *features, struct error *error);
    struct setting_memory memory;
};

static inline bool source_config_reads_file(const struct source_config *source)
{
    return !source->is_route && source->backend.kind == BACKEND_FILE && !source->make_features;
}

struct source_config_list {
    struct source_config **items;
    size_t count;
    size_t capacity;
};

struct config {
    const char *path; /* of the file, or NULL */
    struct server_settings server;
    struct cache_settings cache;
    struct fleet_settings fleet;
    struct map_settings map;
    struct source_config_list sources;
    struct warnings warnings; /* optional: hears what the reader had to assume */
    struct setting_memory memory;
};

/* With the defaults and no source. NULL without memory. */
struct config *config_new(void);
void config_free(struct config *config); /* takes NULL */
void source_config_free(struct source_config *source);

/* config_new, config_read and config_finish. Messages name the file and the line. */
struct config *config_load(const char *path, struct error *error);

/* Adds what a YAML file says. It may have any of the encodings that a data file may. */
bool config_read(struct config *config, const char *path, struct error *error);
/* The same from the file's bytes. */
bool config_read_bytes(struct config *config, const char *path, struct text bytes,
                       struct error *error);

/* A new source with the defaults; the configuration owns it. A bad or taken name is an error. */
struct source_config *config_add_source(struct config *config, struct text name, bool is_route,
                                        struct error *error);

/* Sets a top-level key, or a source's, as if the file had said so. */
bool config_set(struct config *config, const char *key, const char *value, struct error *error);
bool source_config_set(struct source_config *source, const char *key, const char *value,
                       struct error *error);

/* After the last change: fills in what follows from other settings, and checks the whole. */
bool config_finish(struct config *config, struct error *error);

/* Appends bytes that are equal as long as the source's settings and files are. */
void source_config_write_identity(struct buffer *out, const struct source_config *source);

/* The first key that only a restart can change and that differs between them, or NULL. */
const char *config_needs_restart(const struct config *running, const struct config *next);

/* Appends docs/configuration.md. */
void config_write_manual(struct buffer *out);
