#include "evr/base/buffer.h"

#include <ctype.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

static bool give_up(struct buffer *buffer)
{
    buffer->failed = true;
    buffer->capacity = buffer->length; /* sends every later append to buffer_reserve */
    return false;
}

bool buffer_reserve(struct buffer *buffer, size_t extra)
{
    if (buffer->failed || extra > SIZE_MAX / 4 - buffer->length) {
        return give_up(buffer);
    }
    size_t needed = buffer->length + extra + 1;
    if (needed <= buffer->capacity) {
        return true;
    }
    size_t doubled = buffer->capacity < 32 ? 64 : buffer->capacity * 2;
    size_t capacity = needed > doubled ? needed : doubled;
    char *bytes = realloc(buffer->borrowed ? NULL : buffer->bytes, capacity);
    if (!bytes) {
        return give_up(buffer);
    }
    if (buffer->borrowed) {
        memcpy(bytes, buffer->bytes, buffer->length);
    }
    *buffer = (struct buffer){.bytes = bytes, .length = buffer->length, .capacity = capacity};
    return true;
}

void buffer_printf(struct buffer *buffer, const char *format, ...)
{
    for (size_t needed = 0; buffer_reserve(buffer, needed);) {
        size_t room = buffer->capacity - buffer->length;
        va_list arguments;
        va_start(arguments, format);
        int length = vsnprintf(buffer->bytes + buffer->length, room, format, arguments);
        va_end(arguments);
        needed = length < 0 ? SIZE_MAX : (size_t)length;
        if (needed < room) {
            buffer->length += needed;
            return;
        }
    }
}

void buffer_append_url_encoded(struct buffer *buffer, struct text text)
{
    static const char digits[] = "0123456789ABCDEF";
    for (size_t i = 0; i < text.length; i++) {
        unsigned char byte = (unsigned char)text.bytes[i];
        bool letter = (byte | 0x20) >= 'a' && (byte | 0x20) <= 'z';
        if (letter || (byte >= '0' && byte <= '9') || (byte != 0 && strchr("-._~", byte))) {
            buffer_append_char(buffer, (char)byte);
        } else {
            char escape[] = {'%', digits[byte >> 4], digits[byte & 15]};
            buffer_append(buffer, (struct text){escape, sizeof escape});
        }
    }
}

void buffer_append_url_decoded(struct buffer *buffer, struct text text)
{
    for (size_t i = 0; i < text.length; i++) {
        const unsigned char *at = (const unsigned char *)text.bytes + i;
        if (at[0] == '%' && i + 2 < text.length && isxdigit(at[1]) && isxdigit(at[2])) {
            char digits[] = {(char)at[1], (char)at[2], '\0'};
            buffer_append_char(buffer, (char)strtol(digits, NULL, 16));
            i += 2;
        } else {
            buffer_append_char(buffer, (char)(at[0] == '+' ? ' ' : at[0]));
        }
    }
}

const char *buffer_string(struct buffer *buffer)
{
    if (!buffer_reserve(buffer, 0)) {
        return NULL;
    }
    buffer->bytes[buffer->length] = '\0';
    return buffer->bytes;
}

char *buffer_take(struct buffer *buffer)
{
    if (!buffer_string(buffer)) {
        buffer_free(buffer);
        return NULL;
    }
    char *string = buffer->borrowed ? text_copy(buffer_text(buffer)) : buffer->bytes;
    *buffer = (struct buffer){0};
    return string;
}

void buffer_free(struct buffer *buffer)
{
    if (!buffer->borrowed) {
        free(buffer->bytes);
    }
    *buffer = (struct buffer){0};
}
