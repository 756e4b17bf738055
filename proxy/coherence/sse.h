/* Reads the data of server-sent events from a stream that arrives in pieces of any size. */
#pragma once

#include "evr/base/buffer.h"
#include "evr/base/error.h"

#define SSE_MAX_EVENT_BYTES ((size_t)4 << 20)

/* Start from {0}. */
struct sse_reader {
    struct buffer line;
    struct buffer data;
    bool after_return; /* the last byte was a CR, so an LF ends no further line */
    bool past_first_line;
};

/* `data` is valid during the call. Returns false, with an error, to stop. */
typedef bool sse_handler(void *context, struct text data, struct error *error);

/* Calls the handler for each event that the bytes complete. After a failure, free the reader. */
bool sse_read(struct sse_reader *reader, struct text bytes, sse_handler *handle, void *context,
              struct error *error);

/* Leaves it ready for a new stream. */
void sse_reader_free(struct sse_reader *reader);
