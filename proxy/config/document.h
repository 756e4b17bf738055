/* A YAML file as a tree whose nodes know their lines. */
#pragma once

#include "evr/base/buffer.h"
#include "evr/base/error.h"

#include <yaml.h>

#define DOCUMENT_MAX_DEPTH 16

struct document {
    const char *path;
    yaml_document_t tree;
    size_t steps; /* aliases can make a small file a huge tree */
};

/* From UTF-8. On success the caller frees it. */
bool document_parse(struct document *document, const char *path, struct text text,
                    struct error *error);
void document_free(struct document *document);

/* Puts "PATH:LINE: " before the error's message. Returns false. */
bool document_blame(const struct document *document, const yaml_node_t *node, struct error *error);

/* Whether the node is absent, empty, ~ or null. */
bool document_is_null(const yaml_node_t *node);

/* Appends a scalar's value, with each ${NAME} read from the environment. $${ stands for ${. */
bool document_expand(const yaml_node_t *scalar, struct buffer *out, struct error *error);

/* Errors are to be blamed on a node. */
typedef bool document_visitor(void *context, const yaml_node_t *key, struct text name,
                              const yaml_node_t *value, struct error *error);

/* Visits a mapping's members, those merged in with << first. A repeated key is an error. */
bool document_visit(struct document *document, const yaml_node_t *mapping, document_visitor *visit,
                    void *context, struct error *error);
