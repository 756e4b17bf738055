#include "proxy/config/config.h"

#include "evr/base/array.h"
#include "proxy/config/scope.h"

#include <stdlib.h>
#include <sys/stat.h>
#include <uv.h>

#define LONGEST_NAME 200
#define MOST_DEFAULT_WORKERS 16

struct config *config_new(void)
{
    struct config *config = calloc(1, sizeof *config);
    if (!config) {
        return NULL;
    }
    struct scope scope = scope_of_config(config);
    if (!scope_set_defaults(&scope)) {
        config_free(config);
        return NULL;
    }
    return config;
}

void source_config_free(struct source_config *source)
{
    if (source) {
        setting_memory_free(&source->memory);
        free(source);
    }
}

void config_free(struct config *config)
{
    if (!config) {
        return;
    }
    for (size_t i = 0; i < config->sources.count; i++) {
        source_config_free(config->sources.items[i]);
    }
    free(config->sources.items);
    setting_memory_free(&config->memory);
    free(config);
}

struct config *config_load(const char *path, struct error *error)
{
    struct config *config = config_new();
    if (!(config ? config_read(config, path, error) && config_finish(config, error)
                 : error_memory(error))) {
        config_free(config);
        return NULL;
    }
    return config;
}

static bool has_any(struct text name, const char *forbidden)
{
    for (size_t i = 0; i < name.length; i++) {
        unsigned char byte = (unsigned char)name.bytes[i];
        if (byte < ' ' || byte == 0x7f || strchr(forbidden, byte)) {
            return true;
        }
    }
    return false;
}

static bool check_name(const struct config *config, struct text name, bool is_route,
                       struct error *error)
{
    if (name.length == 0 || name.length > LONGEST_NAME || !text_is_utf8(name)) {
        return error_set(error, ERROR_INVALID, "a name has 1 to %d bytes of UTF-8", LONGEST_NAME);
    }
    if (is_route && (name.bytes[0] != '/' || has_any(name, " ?#"))) {
        return error_set(
            error, ERROR_INVALID,
            "the route '%.*s' is not a path: it starts with / and has no ?, # or space",
            TEXT_SHOWN(name));
    }
    if (!is_route && (has_any(name, "/") || text_is(name, ".") || text_is(name, ".."))) {
        return error_set(error, ERROR_INVALID, "'%.*s' cannot name a collection in a URL's path",
                         TEXT_SHOWN(name));
    }
    for (size_t i = 0; i < config->sources.count; i++) {
        if (text_is(name, config->sources.items[i]->name)) {
            return error_set(error, ERROR_INVALID, "the name '%.*s' is used twice",
                             TEXT_SHOWN(name));
        }
    }
    return config->sources.count < CONFIG_MAX_SOURCES ||
           error_set(error, ERROR_INVALID, "more than %d collections and routes",
                     CONFIG_MAX_SOURCES);
}

struct source_config *config_add_source(struct config *config, struct text name, bool is_route,
                                        struct error *error)
{
    if (!check_name(config, name, is_route, error)) {
        return NULL;
    }
    struct source_config *source = calloc(1, sizeof *source);
    if (source) {
        source->is_route = is_route;
        struct scope scope = scope_of_source(source);
        if ((source->name = setting_copy(&source->memory, name)) && scope_set_defaults(&scope) &&
            array_push(&config->sources, source)) {
            /* A route's clients meet the backend's failures as before, and retry for themselves. */
            source->backend.http.retries = is_route ? 0 : source->backend.http.retries;
            return source;
        }
    }
    source_config_free(source);
    error_memory(error);
    return NULL;
}

bool config_set(struct config *config, const char *key, const char *value, struct error *error)
{
    struct scope scope = scope_of_config(config);
    return scope_set(&scope, key, value, error);
}

bool source_config_set(struct source_config *source, const char *key, const char *value,
                       struct error *error)
{
    struct scope scope = scope_of_source(source);
    return scope_set(&scope, key, value, error);
}

static bool finish_source(const struct config *config, struct source_config *source,
                          struct error *error)
{
    source->backend.crs = source->space.crs;
    source->backend.max_answer = source->space.max_answer;
    struct scope scope = scope_of_source(source);
    if (scope_check(&scope, error)) {
        return true;
    }
    error_prefix(error, "%s '%s'", source->is_route ? "route" : "collection", source->name);
    if (source->line > 0) {
        error_prefix(error, "%s:%zu", config->path, source->line);
    }
    return false;
}

bool config_finish(struct config *config, struct error *error)
{
    if (config->server.workers == 0) {
        unsigned processors = uv_available_parallelism();
        config->server.workers =
            processors < MOST_DEFAULT_WORKERS ? processors : MOST_DEFAULT_WORKERS;
    }
    struct scope scope = scope_of_config(config);
    if (!scope_check(&scope, error)) {
        if (config->path) {
            error_prefix(error, "%s", config->path);
        }
        return false;
    }
    for (size_t i = 0; i < config->sources.count; i++) {
        if (!finish_source(config, config->sources.items[i], error)) {
            return false;
        }
    }
    return true;
}

static void write_file_identity(struct buffer *out, const char *path)
{
    struct stat status;
    if (path && stat(path, &status) == 0) {
        buffer_printf(out, " %ju %jd %jd.%ld", (uintmax_t)status.st_ino, (intmax_t)status.st_size,
                      (intmax_t)status.st_mtim.tv_sec, status.st_mtim.tv_nsec);
    }
}

void source_config_write_identity(struct buffer *out, const struct source_config *source)
{
    struct scope scope = scope_of_source(source);
    for (struct scope_row at = {0}; scope_next(&scope, &at);) {
        const void *member = (const char *)at.settings + at.row->offset;
        bool is_text = at.row->type == SETTING_STRING || at.row->type == SETTING_PATH;
        /* An empty string and none at all may mean different things. */
        buffer_append_char(out, is_text && !*(const char *const *)member ? '-' : '=');
        setting_write(out, at.row, at.settings);
        if (at.row->type == SETTING_PATH) {
            write_file_identity(out, *(const char *const *)member);
        }
        buffer_append_char(out, '\0');
    }
    if (source_config_reads_file(source)) {
        write_file_identity(out, source->backend.url);
    }
}

const char *config_needs_restart(const struct config *running, const struct config *next)
{
    struct scope scope = scope_of_config(running);
    const char *key = NULL;
    for (struct scope_row at = {0}; !key && scope_next(&scope, &at);) {
        if (at.row->restart) {
            struct buffer before = {0};
            struct buffer after = {0};
            setting_write(&before, at.row, at.settings);
            setting_write(&after, at.row, (const char *)next + at.placed->offset);
            if (before.failed || after.failed ||
                !text_equal(buffer_text(&before), buffer_text(&after))) {
                key = at.row->name;
            }
            buffer_free(&before);
            buffer_free(&after);
        }
    }
    return key;
}
