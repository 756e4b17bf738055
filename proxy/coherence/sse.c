#include "proxy/coherence/sse.h"

static bool take_prefix(struct text *text, struct text prefix)
{
    if (text->length < prefix.length || memcmp(text->bytes, prefix.bytes, prefix.length) != 0) {
        return false;
    }
    *text = (struct text){text->bytes + prefix.length, text->length - prefix.length};
    return true;
}

static bool end_line(struct sse_reader *reader, sse_handler *handle, void *context,
                     struct error *error)
{
    struct text line = buffer_text(&reader->line);
    reader->line.length = 0;
    if (!reader->past_first_line) {
        take_prefix(&line, TEXT("\xEF\xBB\xBF"));
        reader->past_first_line = true;
    }
    if (line.length == 0 && reader->data.length > 0) {
        struct text data = {reader->data.bytes, reader->data.length - 1};
        reader->data.length = 0;
        return handle(context, data, error);
    }
    if (take_prefix(&line, TEXT("data")) && (line.length == 0 || take_prefix(&line, TEXT(":")))) {
        take_prefix(&line, TEXT(" "));
        buffer_append(&reader->data, line);
        buffer_append_char(&reader->data, '\n');
    }
    return !reader->data.failed || error_memory(error);
}

static bool extend_line(struct sse_reader *reader, struct text part, struct error *error)
{
    if (reader->data.length + reader->line.length + part.length > SSE_MAX_EVENT_BYTES) {
        return error_set(error, ERROR_TOO_LARGE, "an event is over the limit of %zu bytes",
                         SSE_MAX_EVENT_BYTES);
    }
    buffer_append(&reader->line, part);
    return !reader->line.failed || error_memory(error);
}

bool sse_read(struct sse_reader *reader, struct text bytes, sse_handler *handle, void *context,
              struct error *error)
{
    while (bytes.length > 0) {
        if (reader->after_return) {
            reader->after_return = false;
            take_prefix(&bytes, TEXT("\n"));
            continue;
        }
        size_t length = 0;
        while (length < bytes.length && bytes.bytes[length] != '\n' &&
               bytes.bytes[length] != '\r') {
            length++;
        }
        if (!extend_line(reader, (struct text){bytes.bytes, length}, error)) {
            return false;
        }
        if (length == bytes.length) {
            break;
        }
        reader->after_return = bytes.bytes[length] == '\r';
        bytes = (struct text){bytes.bytes + length + 1, bytes.length - length - 1};
        if (!end_line(reader, handle, context, error)) {
            return false;
        }
    }
    return true;
}

void sse_reader_free(struct sse_reader *reader)
{
    buffer_free(&reader->line);
    buffer_free(&reader->data);
    *reader = (struct sse_reader){0};
}
