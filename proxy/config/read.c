/* Fills a configuration from a YAML document, by the tables. */
#include "evr/base/array.h"
#include "proxy/config/document.h"
#include "proxy/config/scope.h"

#include <stdlib.h>

struct given_rows {
    const struct setting **items;
    size_t count;
    size_t capacity;
};

struct reader {
    struct config *config;
    struct document *document;
    struct scope scope;
    struct text group; /* such as "tls" while inside that mapping */
    struct given_rows *given;
    struct scope_row at; /* while inside a mapping of headers */
    bool is_route;       /* while inside `collections` or `routes` */
};

/* Puts the configuration file's folder before a relative path. "-" names a standard stream. */
static bool anchor_path(const struct config *config, const char **path,
                        struct setting_memory *memory, struct error *error)
{
    const char *slash = strrchr(config->path, '/');
    if (!slash || !*path || **path == '/' || **path == '\0' || strcmp(*path, "-") == 0) {
        return true;
    }
    struct buffer whole = {0};
    buffer_append(&whole, (struct text){config->path, (size_t)(slash + 1 - config->path)});
    buffer_append_string(&whole, *path);
    *path = whole.failed ? NULL : setting_copy(memory, buffer_text(&whole));
    buffer_free(&whole);
    return *path || error_memory(error);
}

/* `header` is the name that goes before the value, or the absent slice. */
static bool read_scalar(const struct reader *reader, struct scope_row at, struct text header,
                        const yaml_node_t *node, struct error *error)
{
    struct buffer value = {0};
    if (header.bytes) {
        buffer_append(&value, header);
        buffer_append_char(&value, ':');
    }
    bool ok =
        (!document_is_null(node) || error_set(error, ERROR_INVALID, "the value is missing")) &&
        document_expand(node, &value, error) &&
        setting_parse(at.row, at.settings, buffer_text(&value), reader->scope.memory, error) &&
        (at.row->type != SETTING_PATH ||
         anchor_path(reader->config, (const char **)((char *)at.settings + at.row->offset),
                     reader->scope.memory, error));
    buffer_free(&value);
    if (!ok) {
        error_prefix(error, "%s", at.row->name);
    }
    return ok || document_blame(reader->document, node, error);
}

static bool read_header(void *context, const yaml_node_t *key, struct text name,
                        const yaml_node_t *value, struct error *error)
{
    (void)key;
    const struct reader *reader = context;
    return read_scalar(reader, reader->at, name, value, error);
}

static bool read_value(const struct reader *reader, struct scope_row at, const yaml_node_t *node,
                       struct error *error)
{
    if (at.row->type != SETTING_LIST && at.row->type != SETTING_HEADERS) {
        return read_scalar(reader, at, (struct text){0}, node, error);
    }
    /* What is written replaces a default, or what a merge has brought. */
    memset((char *)at.settings + at.row->offset, 0, sizeof(void *));
    if (at.row->type == SETTING_HEADERS && node->type == YAML_MAPPING_NODE) {
        struct reader inner = *reader;
        inner.at = at;
        return document_visit(reader->document, node, read_header, &inner, error);
    }
    if (node->type != YAML_SEQUENCE_NODE) {
        return document_is_null(node) || read_scalar(reader, at, (struct text){0}, node, error);
    }
    for (const yaml_node_item_t *item = node->data.sequence.items.start;
         item < node->data.sequence.items.top; item++) {
        if (!read_scalar(reader, at, (struct text){0},
                         yaml_document_get_node(&reader->document->tree, *item), error)) {
            return false;
        }
    }
    return true;
}

static bool refuse_key(const struct reader *reader, struct text key, struct error *error)
{
    struct scope_row at;
    struct scope collection = scope_of_source(&(struct source_config){0});
    if (reader->scope.base == reader->config && scope_find(&collection, key, &at)) {
        return error_set(error, ERROR_INVALID, "unknown key '%s' here; it belongs in a collection",
                         at.row->name);
    }
    const char *meant = scope_suggest(&reader->scope, key);
    return error_set(error, ERROR_INVALID, "unknown key '%.*s'%s%s%s", TEXT_SHOWN(key),
                     meant ? "; did you mean '" : "", meant ? meant : "", meant ? "'?" : "");
}

static bool read_setting(void *context, const yaml_node_t *key, struct text name,
                         const yaml_node_t *value, struct error *error)
{
    struct reader inner = *(const struct reader *)context;
    struct buffer path = {0};
    buffer_append(&path, inner.group);
    buffer_append_string(&path, inner.group.bytes ? "." : "");
    buffer_append(&path, name);
    inner.group = buffer_text(&path);
    struct scope_row at;
    bool ok = false;
    if (path.failed) {
        error_memory(error);
    } else if (scope_find(&inner.scope, inner.group, &at)) {
        ok = (array_push(inner.given, at.row) || error_memory(error)) &&
             read_value(&inner, at, value, error);
    } else if (scope_has_group(&inner.scope, inner.group)) {
        ok = document_visit(inner.document, value, read_setting, &inner, error);
    } else {
        refuse_key(&inner, inner.group, error);
        document_blame(inner.document, key, error);
    }
    buffer_free(&path);
    return ok;
}

/* The first required key that was not given, or NULL. */
static const char *find_missing(const struct reader *reader)
{
    for (struct scope_row at = {0}; scope_next(&reader->scope, &at);) {
        bool given = !at.row->required;
        for (size_t i = 0; !given && i < reader->given->count; i++) {
            given = reader->given->items[i] == at.row;
        }
        if (!given) {
            return at.row->name;
        }
    }
    return NULL;
}

static bool read_source(void *context, const yaml_node_t *key, struct text name,
                        const yaml_node_t *value, struct error *error)
{
    struct reader inner = *(const struct reader *)context;
    struct source_config *source = config_add_source(inner.config, name, inner.is_route, error);
    if (!source) {
        return document_blame(inner.document, key, error);
    }
    source->line = key->start_mark.line + 1;
    inner.scope = scope_of_source(source);
    inner.given->count = 0;
    if (!document_visit(inner.document, value, read_setting, &inner, error)) {
        return false;
    }
    const char *missing = find_missing(&inner);
    if (missing) {
        error_format(error, ERROR_INVALID, "'%s' needs the key '%s'", source->name, missing);
        return document_blame(inner.document, key, error);
    }
    return !source_config_reads_file(source) ||
           anchor_path(inner.config, &source->backend.url, &source->memory, error);
}

static bool read_top(void *context, const yaml_node_t *key, struct text name,
                     const yaml_node_t *value, struct error *error)
{
    struct reader inner = *(const struct reader *)context;
    inner.is_route = text_is(name, "routes");
    if (inner.is_route || text_is(name, "collections")) {
        return document_visit(inner.document, value, read_source, &inner, error);
    }
    return read_setting(context, key, name, value, error);
}

static bool read_text(struct config *config, struct text text, struct error *error)
{
    struct document document;
    if (!document_parse(&document, config->path, text, error)) {
        return false;
    }
    struct given_rows given = {0};
    struct reader reader = {config, &document, scope_of_config(config), .given = &given};
    bool ok = document_visit(&document, yaml_document_get_root_node(&document.tree), read_top,
                             &reader, error);
    free(given.items);
    document_free(&document);
    return ok;
}

bool config_read_bytes(struct config *config, const char *path, struct text bytes,
                       struct error *error)
{
    if (bytes.length > CONFIG_MAX_BYTES) {
        return error_set(error, ERROR_INVALID, "%s: a configuration has at most %d bytes", path,
                         CONFIG_MAX_BYTES);
    }
    struct buffer text = {0};
    buffer_append(&text, bytes);
    config->path = setting_copy(&config->memory, text_of(path));
    bool ok = ((config->path && !text.failed) || error_memory(error)) &&
              text_file_decode(&text, path, NULL, &config->warnings, error) &&
              read_text(config, buffer_text(&text), error);
    buffer_free(&text);
    return ok;
}

bool config_read(struct config *config, const char *path, struct error *error)
{
    struct buffer bytes = {0};
    bool ok = text_file_load(path, &bytes, error) &&
              config_read_bytes(config, path, buffer_text(&bytes), error);
    buffer_free(&bytes);
    return ok;
}
