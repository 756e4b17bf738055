#include "cli/server_flags.h"

#include "cli/commands.h"
#include "proxy/service/service.h"
#include "upstream/http/url.h"

#include <stdlib.h>
#include <unistd.h>

struct override {
    const char *flag;
    const char *key;
    const char *value;
};

/* On the source, or at the top if that is NULL. The list ends with a NULL flag. */
static bool apply(struct config *config, struct source_config *source,
                  const struct override *overrides, struct error *error)
{
    for (const struct override *each = overrides; each->flag; each++) {
        if (each->value && !(source ? source_config_set(source, each->key, each->value, error)
                                    : config_set(config, each->key, each->value, error))) {
            error_prefix(error, "%s", each->flag);
            return false;
        }
    }
    return true;
}

bool server_flags_apply(const struct server_flags *flags, struct source_config *source,
                        struct error *error)
{
    const struct override overrides[] = {{"--ttl", "ttl", flags->ttl},
                                         {"--strategy", "strategy", flags->strategy},
                                         {"--crs", "crs", flags->crs},
                                         {0}};
    return apply(NULL, source, overrides, error);
}

/* Takes "NAME=" off the front, unless the '=' belongs to a path or a URL. */
static struct text take_name(const char **value)
{
    struct text name = {*value, strcspn(*value, "=/:")};
    if (name.bytes[name.length] != '=') {
        return (struct text){0};
    }
    *value += name.length + 1;
    return name;
}

static struct text last_part(struct text path)
{
    const char *slash = memrchr(path.bytes, '/', path.length);
    return slash ? (struct text){slash + 1, path.length - (size_t)(slash + 1 - path.bytes)} : path;
}

static struct text file_stem(const char *path)
{
    struct text name = last_part(text_of(path));
    if (name.length > 3 && text_is_caseless(text_of(name.bytes + name.length - 3), ".gz")) {
        name.length -= 3;
    }
    const char *dot = memrchr(name.bytes, '.', name.length);
    return dot && dot > name.bytes ? (struct text){name.bytes, (size_t)(dot - name.bytes)} : name;
}

/* The last part of the path, which for an OGC collection's `items` is the part before. */
static struct text url_name(const char *url)
{
    struct text path = url_base(url);
    struct text name = last_part(path);
    if (text_is(name, "items") && memmem(path.bytes, path.length, "/collections/", 13)) {
        struct text before = last_part((struct text){path.bytes, path.length - name.length - 1});
        return text_is(before, "collections") ? name : before;
    }
    return name;
}

static bool add_data(struct config *config, const struct server_flags *flags, const char *value,
                     struct error *error)
{
    struct text name = access(value, F_OK) == 0 ? (struct text){0} : take_name(&value);
    const struct override overrides[] = {{"--data", "backend", "file"},
                                         {"--data", "url", value},
                                         {"--encoding", "encoding", flags->encoding},
                                         {"--x", "x", flags->x_column},
                                         {"--y", "y", flags->y_column},
                                         {"--id", "id", flags->id_column},
                                         {0}};
    struct source_config *source =
        config_add_source(config, name.bytes ? name : file_stem(value), false, error);
    if (!source) {
        error_prefix(error, "--data [NAME=]FILE");
    }
    return source && apply(config, source, overrides, error);
}

static bool add_upstream(struct config *config, const char *value, struct error *error)
{
    struct text name = take_name(&value);
    const char *colon = strchr(value, ':');
    enum backend_kind kind = BACKEND_NATIVE;
    if (!colon || !backend_kind_parse((struct text){value, (size_t)(colon - value)}, &kind)) {
        return error_set(error, ERROR_INVALID,
                         "--upstream takes [NAME=]BACKEND:URL, where BACKEND is native, ogcapi, "
                         "wfs, arcgis or url");
    }
    struct buffer decoded = {0};
    buffer_append_url_decoded(&decoded, url_name(colon + 1));
    struct source_config *source =
        config_add_source(config, name.bytes ? name : buffer_text(&decoded), false, error);
    buffer_free(&decoded);
    if (!source) {
        error_prefix(error, "--upstream [NAME=]BACKEND:URL");
        return false;
    }
    source->backend.kind = kind;
    return source_config_set(source, "url", colon + 1, error);
}

static void log_warning(void *context, const char *message)
{
    (void)context;
    service_log(NULL, "%s", message);
}

static bool fill(struct config *config, const struct server_flags *flags, struct error *error)
{
    const struct override environment[] = {
        {"NEARSIDE_ADMIN_TOKEN", "admin_token", getenv("NEARSIDE_ADMIN_TOKEN")}, {0}};
    const struct override overrides[] = {{"--listen", "listen", flags->listen},
                                         {"--admin", "admin", flags->admin},
                                         {"--cache-size", "cache_size", flags->cache_size},
                                         {"--workers", "workers", flags->workers},
                                         {0}};
    config->warnings.report = log_warning;
    bool ok = apply(config, NULL, environment, error) &&
              (!flags->config || config_read(config, flags->config, error)) &&
              apply(config, NULL, overrides, error);
    for (size_t i = 0; ok && i < flags->data.count; i++) {
        ok = add_data(config, flags, flags->data.items[i], error);
    }
    for (size_t i = 0; ok && i < flags->upstreams.count; i++) {
        ok = add_upstream(config, flags->upstreams.items[i], error);
    }
    for (size_t i = 0; ok && i < config->sources.count; i++) {
        ok = server_flags_apply(flags, config->sources.items[i], error);
    }
    return ok;
}

struct config *server_flags_read(const struct server_flags *flags, struct error *error)
{
    struct config *config = config_new();
    if (!(config ? fill(config, flags, error) : error_memory(error))) {
        config_free(config);
        return NULL;
    }
    return config;
}

int server_flags_run(const struct command_line *command, const struct server_owner *owner)
{
    struct error error;
    struct config *config = owner->load(owner->context, &error);
    if (!config) {
        return options_report(command, &error,
                              error.kind == ERROR_MEMORY ? EXIT_FAILURE : EXIT_USAGE);
    }
    return server_run(config, owner, &error) ? EXIT_SUCCESS
                                             : options_report(command, &error, EXIT_FAILURE);
}
