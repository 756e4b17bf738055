#include "proxy/config/document.h"

#include "upstream/store/text_file.h"

#include <stdlib.h>

#define MAX_STEPS 200000
#define MAX_MEMBERS 2000
#define MAX_ANCHORS 2000

/* libyaml's messages do not name these causes, which the eye cannot see either. */
static const char *suspect_spaces(struct text text, const char *problem)
{
    if (strstr(problem, "cannot start any token") && memchr(text.bytes, '\t', text.length)) {
        return "; YAML is indented with spaces, not tabs";
    }
    return memmem(text.bytes, text.length, "\xC2\xA0", 2)
               ? "; the file has a no-break space, which YAML does not take for a space"
               : "";
}

static bool explain(const yaml_parser_t *parser, const char *path, struct text text,
                    struct error *error)
{
    if (parser->error == YAML_MEMORY_ERROR) {
        return error_memory(error);
    }
    size_t line = parser->problem_mark.line + 1;
    if (parser->error == YAML_READER_ERROR) {
        size_t offset = parser->problem_offset < text.length ? parser->problem_offset : text.length;
        line = text_file_line(text, text.bytes + offset);
    }
    const char *problem = parser->problem ? parser->problem : "not YAML";
    return error_set(error, ERROR_INVALID, "%s:%zu: %s%s%s%s", path, line, problem,
                     parser->context ? " " : "", parser->context ? parser->context : "",
                     suspect_spaces(text, problem));
}

struct shape_count {
    size_t depth;
    size_t documents;
    size_t anchors;
};

/* What is wrong with the file's shape as of this event, or NULL. */
static const char *count_event(struct shape_count *count, const yaml_event_t *event)
{
    switch (event->type) {
    case YAML_DOCUMENT_START_EVENT:
        count->documents++;
        return NULL;
    case YAML_SEQUENCE_END_EVENT:
    case YAML_MAPPING_END_EVENT:
        count->depth--;
        return NULL;
    case YAML_SEQUENCE_START_EVENT:
        count->anchors += event->data.sequence_start.anchor != NULL;
        count->depth++;
        break;
    case YAML_MAPPING_START_EVENT:
        count->anchors += event->data.mapping_start.anchor != NULL;
        count->depth++;
        break;
    case YAML_SCALAR_EVENT:
        if (count->depth == 0 && event->data.scalar.length == 0) {
            return NULL;
        }
        count->anchors += event->data.scalar.anchor != NULL;
        break;
    default:
        return NULL;
    }
    return count->documents > 1                ? "a second YAML document begins here"
           : count->depth > DOCUMENT_MAX_DEPTH ? "nested more than 16 deep"
           : count->anchors > MAX_ANCHORS      ? "more than 2000 anchors"
                                               : NULL;
}

/* libyaml takes quadratic time on deep nesting and on many anchors, so look before loading. */
static bool check_shape(yaml_parser_t *parser, const char *path, struct text text,
                        struct error *error)
{
    struct shape_count count = {0};
    for (bool ended = false; !ended;) {
        yaml_event_t event;
        if (!yaml_parser_parse(parser, &event)) {
            return explain(parser, path, text, error);
        }
        const char *fault = count_event(&count, &event);
        size_t line = event.start_mark.line + 1;
        ended = event.type == YAML_STREAM_END_EVENT;
        yaml_event_delete(&event);
        if (fault) {
            return error_set(error, ERROR_INVALID, "%s:%zu: %s", path, line, fault);
        }
    }
    return true;
}

/* Loads the text into `tree`, or only checks it if that is NULL. */
static bool run_parser(yaml_document_t *tree, const char *path, struct text text,
                       struct error *error)
{
    yaml_parser_t parser;
    if (!yaml_parser_initialize(&parser)) {
        return error_memory(error);
    }
    yaml_parser_set_input_string(&parser, (const unsigned char *)text.bytes, text.length);
    bool ok = tree ? yaml_parser_load(&parser, tree) || explain(&parser, path, text, error)
                   : check_shape(&parser, path, text, error);
    yaml_parser_delete(&parser);
    return ok;
}

bool document_parse(struct document *document, const char *path, struct text text,
                    struct error *error)
{
    *document = (struct document){.path = path};
    return run_parser(NULL, path, text, error) && run_parser(&document->tree, path, text, error);
}

void document_free(struct document *document)
{
    yaml_document_delete(&document->tree);
}

bool document_blame(const struct document *document, const yaml_node_t *node, struct error *error)
{
    error_prefix(error, "%s:%zu", document->path, node->start_mark.line + 1);
    return false;
}

static struct text scalar_text(const yaml_node_t *node)
{
    if (node->type != YAML_SCALAR_NODE) {
        return (struct text){0};
    }
    return (struct text){(const char *)node->data.scalar.value, node->data.scalar.length};
}

bool document_is_null(const yaml_node_t *node)
{
    if (!node) {
        return true;
    }
    struct text text = scalar_text(node);
    return text.bytes && node->data.scalar.style == YAML_PLAIN_SCALAR_STYLE &&
           (text.length == 0 || text_is(text, "~") || text_is_caseless(text, "null"));
}

/* `*at` is past "${", and moves past "}". */
static bool expand_variable(const char **at, struct buffer *out, struct error *error)
{
    char name[128];
    size_t length = strspn(*at, "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789_");
    if (length == 0 || length >= sizeof name || (*at)[length] != '}') {
        return error_set(error, ERROR_INVALID,
                         "${ must begin ${NAME}; write $${ for the characters themselves");
    }
    memcpy(name, *at, length);
    name[length] = '\0';
    *at += length + 1;
    const char *value = getenv(name);
    buffer_append_string(out, value);
    return value || error_set(error, ERROR_INVALID, "the environment variable %s is not set", name);
}

bool document_expand(const yaml_node_t *scalar, struct buffer *out, struct error *error)
{
    struct text text = scalar_text(scalar);
    if (!text.bytes) {
        return error_set(error, ERROR_INVALID, "expected one value, not a %s",
                         scalar->type == YAML_MAPPING_NODE ? "mapping" : "list");
    }
    /* libyaml terminates its scalars. */
    for (const char *at = text.bytes; at < text.bytes + text.length;) {
        if (strncmp(at, "$${", 3) == 0) {
            buffer_append_string(out, "${");
            at += 3;
        } else if (strncmp(at, "${", 2) == 0) {
            at += 2;
            if (!expand_variable(&at, out, error)) {
                return false;
            }
        } else {
            buffer_append_char(out, *at++);
        }
    }
    return !out->failed || error_memory(error);
}

struct walk {
    struct document *document;
    document_visitor *visit;
    void *context;
};

static const yaml_node_t *node_at(const struct walk *walk, int index)
{
    return yaml_document_get_node(&walk->document->tree, index);
}

static bool check_key(const struct walk *walk, const yaml_node_t *mapping,
                      const yaml_node_pair_t *pair, struct error *error)
{
    struct text name = scalar_text(node_at(walk, pair->key));
    if (!name.bytes) {
        return error_set(error, ERROR_INVALID, "a key must be plain text");
    }
    if (++walk->document->steps > MAX_STEPS ||
        pair - mapping->data.mapping.pairs.start >= MAX_MEMBERS) {
        return error_set(error, ERROR_INVALID, "more than %d keys in a mapping, or %d in all",
                         MAX_MEMBERS, MAX_STEPS);
    }
    for (const yaml_node_pair_t *other = mapping->data.mapping.pairs.start; other < pair; other++) {
        const yaml_node_t *key = node_at(walk, other->key);
        if (text_equal(name, scalar_text(key))) {
            return error_set(error, ERROR_INVALID, "'%.*s' was given before, on line %zu",
                             TEXT_SHOWN(name), key->start_mark.line + 1);
        }
    }
    return true;
}

static bool walk_mapping(const struct walk *walk, const yaml_node_t *mapping, size_t depth,
                         struct error *error);

/* Of several mappings the first wins, so it is visited last. */
static bool merge(const struct walk *walk, const yaml_node_t *value, size_t depth,
                  struct error *error)
{
    if (value->type != YAML_SEQUENCE_NODE) {
        return walk_mapping(walk, value, depth, error);
    }
    for (const yaml_node_item_t *item = value->data.sequence.items.top;
         item > value->data.sequence.items.start; item--) {
        if (!walk_mapping(walk, node_at(walk, item[-1]), depth, error)) {
            return false;
        }
    }
    return true;
}

static bool walk_mapping(const struct walk *walk, const yaml_node_t *mapping, size_t depth,
                         struct error *error)
{
    if (mapping->type != YAML_MAPPING_NODE || depth > DOCUMENT_MAX_DEPTH ||
        ++walk->document->steps > MAX_STEPS) {
        error_format(error, ERROR_INVALID, "%s",
                     mapping->type != YAML_MAPPING_NODE ? "expected lines of the form 'key: value'"
                                                        : "too many merges with <<");
        return document_blame(walk->document, mapping, error);
    }
    const yaml_node_pair_t *first = mapping->data.mapping.pairs.start;
    const yaml_node_pair_t *end = mapping->data.mapping.pairs.top;
    for (const yaml_node_pair_t *pair = first; pair < end; pair++) {
        const yaml_node_t *key = node_at(walk, pair->key);
        if (!check_key(walk, mapping, pair, error)) {
            return document_blame(walk->document, key, error);
        }
        if (text_is(scalar_text(key), "<<") &&
            !merge(walk, node_at(walk, pair->value), depth + 1, error)) {
            return false;
        }
    }
    for (const yaml_node_pair_t *pair = first; pair < end; pair++) {
        const yaml_node_t *key = node_at(walk, pair->key);
        if (!text_is(scalar_text(key), "<<") &&
            !walk->visit(walk->context, key, scalar_text(key), node_at(walk, pair->value), error)) {
            return false;
        }
    }
    return true;
}

bool document_visit(struct document *document, const yaml_node_t *mapping, document_visitor *visit,
                    void *context, struct error *error)
{
    return document_is_null(mapping) ||
           walk_mapping(&(struct walk){document, visit, context}, mapping, 0, error);
}
