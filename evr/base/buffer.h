/*
 * A growing string. Start from {0}. When memory runs out, `failed` is set and later appends do
 * nothing, so a writer checks once at the end.
 */
#pragma once

#include "evr/base/text.h"

struct buffer {
    char *bytes; /* from malloc, except while `borrowed` */
    size_t length;
    size_t capacity;
    bool borrowed;
    bool failed;
};

/* A buffer that uses the caller's storage until it outgrows it. Free it all the same. */
static inline struct buffer buffer_on(char *storage, size_t size)
{
    return (struct buffer){.bytes = storage, .capacity = size, .borrowed = true};
}

/* Makes room for `extra` more bytes and a terminator. */
bool buffer_reserve(struct buffer *buffer, size_t extra);

static inline void buffer_append(struct buffer *buffer, struct text text)
{
    if (text.length > 0 &&
        (buffer->capacity - buffer->length > text.length || buffer_reserve(buffer, text.length))) {
        memcpy(buffer->bytes + buffer->length, text.bytes, text.length);
        buffer->length += text.length;
    }
}

static inline void buffer_append_string(struct buffer *buffer, const char *string)
{
    buffer_append(buffer, text_of(string));
}

static inline void buffer_append_char(struct buffer *buffer, char byte)
{
    buffer_append(buffer, (struct text){&byte, 1});
}

static inline struct text buffer_text(const struct buffer *buffer)
{
    return (struct text){buffer->bytes ? buffer->bytes : "", buffer->length};
}

void buffer_printf(struct buffer *buffer, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

/* Percent-encodes all but letters, digits and -._~ */
void buffer_append_url_encoded(struct buffer *buffer, struct text text);

/* Decodes part of a query string: + is a space, and a % that begins no escape stays. */
void buffer_append_url_decoded(struct buffer *buffer, struct text text);

/* The contents, terminated; still the buffer's. NULL if it has failed. */
const char *buffer_string(struct buffer *buffer);

/* The contents, terminated, for the caller to free; NULL if it has failed. Empties the buffer. */
char *buffer_take(struct buffer *buffer);

void buffer_free(struct buffer *buffer);
