/* Just enough XML, on expat, for the documents of WFS. Names come without their prefixes. */
#pragma once

#include "evr/base/buffer.h"
#include "evr/base/error.h"

struct xml_visitor {
    /* Either may be NULL. `text` is what stood after the last tag, trimmed. */
    void (*open)(void *context, const char *name, const char **attributes);
    void (*close)(void *context, const char *name, struct text text);
    void *context;
};

/* A document that is not well formed, or that declares entities, is ERROR_UPSTREAM. */
bool xml_walk(struct text document, const struct xml_visitor *visitor, struct error *error);

/* The value of an attribute, or "". */
const char *xml_attribute(const char **attributes, const char *name);

/* What follows the last colon. */
const char *xml_local_name(const char *name);

/* Appends the texts of an OGC exception report; nothing for any other bytes. */
void xml_append_exception(struct buffer *out, struct text document);
