#include "upstream/backends/xml.h"

#include <expat.h>
#include <limits.h>

/* An error is explained in its first bytes, and what is no error may be large. */
#define MAX_EXCEPTION_BYTES 16384

struct walk {
    XML_Parser parser;
    const struct xml_visitor *visitor;
    struct buffer text;
};

const char *xml_local_name(const char *name)
{
    const char *colon = strrchr(name, ':');
    return colon ? colon + 1 : name;
}

const char *xml_attribute(const char **attributes, const char *name)
{
    for (; *attributes; attributes += 2) {
        if (strcmp(attributes[0], name) == 0) {
            return attributes[1];
        }
    }
    return "";
}

static void on_open(void *context, const char *name, const char **attributes)
{
    struct walk *walk = context;
    walk->text.length = 0;
    if (walk->visitor->open) {
        walk->visitor->open(walk->visitor->context, xml_local_name(name), attributes);
    }
}

static void on_close(void *context, const char *name)
{
    struct walk *walk = context;
    if (walk->visitor->close && !walk->text.failed) {
        walk->visitor->close(walk->visitor->context, xml_local_name(name),
                             text_trim(buffer_text(&walk->text)));
    }
    walk->text.length = 0;
}

static void on_text(void *context, const char *bytes, int length)
{
    struct walk *walk = context;
    buffer_append(&walk->text, (struct text){bytes, (size_t)length});
}

static void on_entity(void *context, const char *name, int is_parameter, const char *value,
                      int length, const char *base, const char *system_id, const char *public_id,
                      const char *notation)
{
    (void)name, (void)is_parameter, (void)value, (void)length;
    (void)base, (void)system_id, (void)public_id, (void)notation;
    const struct walk *walk = context;
    XML_StopParser(walk->parser, XML_FALSE);
}

bool xml_walk(struct text document, const struct xml_visitor *visitor, struct error *error)
{
    if (document.length > INT_MAX) {
        return error_set(error, ERROR_UPSTREAM, "the backend's XML is over 2 GB");
    }
    struct walk walk = {.parser = XML_ParserCreate(NULL), .visitor = visitor};
    if (!walk.parser) {
        return error_memory(error);
    }
    XML_SetUserData(walk.parser, &walk);
    XML_SetElementHandler(walk.parser, on_open, on_close);
    XML_SetCharacterDataHandler(walk.parser, on_text);
    XML_SetEntityDeclHandler(walk.parser, on_entity);
    bool walked =
        XML_Parse(walk.parser, document.bytes, (int)document.length, XML_TRUE) == XML_STATUS_OK ||
        error_set(error, ERROR_UPSTREAM, "the backend's reply is not valid XML: %s",
                  XML_ErrorString(XML_GetErrorCode(walk.parser)));
    walked = walked && (!walk.text.failed || error_memory(error));
    XML_ParserFree(walk.parser);
    buffer_free(&walk.text);
    return walked;
}

static void on_exception_part(void *context, const char *name, struct text text)
{
    if (strcmp(name, "ExceptionText") == 0 || strcmp(name, "ServiceException") == 0) {
        buffer_append(context, text);
        buffer_append_char(context, ' ');
    }
}

void xml_append_exception(struct buffer *out, struct text document)
{
    document.length = document.length < MAX_EXCEPTION_BYTES ? document.length : MAX_EXCEPTION_BYTES;
    xml_walk(document, &(struct xml_visitor){.close = on_exception_part, .context = out}, NULL);
}
