/* JSON strings and the plain bytes that they stand for. */
#include "evr/base/json.h"

#include <stdint.h>

#define REPLACEMENT_CHARACTER 0xfffd

/* Yields a checked string's bytes one at a time. */
struct decoder {
    const char *at;
    const char *end;
    uint32_t pending; /* the rest of an escaped character, next byte lowest; none of it is 0 */
};

static struct decoder decoder_of(struct text string)
{
    if (json_kind_of(string) != JSON_KIND_STRING) {
        return (struct decoder){0};
    }
    return (struct decoder){string.bytes + 1, string.bytes + string.length - 1, 0};
}

static uint32_t read_hex(const char *digits)
{
    uint32_t value = 0;
    for (int i = 0; i < 4; i++) {
        int digit = digits[i] <= '9' ? digits[i] - '0' : (digits[i] | 0x20) - 'a' + 10;
        value = value * 16 + (uint32_t)digit;
    }
    return value;
}

/* Just after "\u". Half a surrogate pair stands for no character. */
static uint32_t read_code_point(struct decoder *decoder)
{
    uint32_t high = read_hex(decoder->at);
    decoder->at += 4;
    if (high < 0xd800 || high > 0xdfff) {
        return high;
    }
    bool followed = decoder->end - decoder->at >= 6 && memcmp(decoder->at, "\\u", 2) == 0;
    uint32_t low = followed ? read_hex(decoder->at + 2) : 0;
    if (high > 0xdbff || low < 0xdc00 || low > 0xdfff) {
        return REPLACEMENT_CHARACTER;
    }
    decoder->at += 6;
    return 0x10000 + ((high - 0xd800) << 10) + (low - 0xdc00);
}

static int begin_character(struct decoder *decoder, uint32_t code_point)
{
    static const uint32_t lead_bits[] = {0x00, 0xc0, 0xe0, 0xf0};
    int following = (code_point >= 0x80) + (code_point >= 0x800) + (code_point >= 0x10000);
    for (int i = 0; i < following; i++, code_point >>= 6) {
        decoder->pending = decoder->pending << 8 | 0x80 | (code_point & 0x3f);
    }
    return (int)(lead_bits[following] | code_point);
}

static int decode_escape(struct decoder *decoder)
{
    static const char letters[] = "bfnrt";
    char letter = *decoder->at++;
    if (letter == 'u') {
        return begin_character(decoder, read_code_point(decoder));
    }
    const char *control = strchr(letters, letter);
    return control ? "\b\f\n\r\t"[control - letters] : letter;
}

/* The next byte, or -1. */
static inline int decode(struct decoder *decoder)
{
    if (decoder->pending != 0) {
        int byte = (int)(decoder->pending & 0xff);
        decoder->pending >>= 8;
        return byte;
    }
    if (decoder->at == decoder->end) {
        return -1;
    }
    int byte = (unsigned char)*decoder->at++;
    return byte == '\\' ? decode_escape(decoder) : byte;
}

void json_read_string(struct text string, struct buffer *out)
{
    struct decoder decoder = decoder_of(string);
    for (int byte; (byte = decode(&decoder)) >= 0;) {
        buffer_append_char(out, (char)byte);
    }
}

int json_compare_string(struct text string, struct text plain)
{
    struct decoder decoder = decoder_of(string);
    for (size_t at = 0; at < plain.length; at++) {
        int order = decode(&decoder) - (unsigned char)plain.bytes[at];
        if (order != 0) {
            return order;
        }
    }
    return decode(&decoder) >= 0;
}

int json_compare_strings(struct text a, struct text b)
{
    struct decoder left = decoder_of(a);
    struct decoder right = decoder_of(b);
    for (;;) {
        int byte = decode(&left);
        int order = byte - decode(&right);
        if (order != 0 || byte < 0) {
            return order;
        }
    }
}

void json_write_string(struct buffer *out, struct text plain)
{
    buffer_append_char(out, '"');
    for (size_t at = 0; at < plain.length;) {
        unsigned char byte = (unsigned char)plain.bytes[at];
        size_t length = text_utf8_sequence((struct text){plain.bytes + at, plain.length - at});
        if (length == 0) {
            buffer_append(out, TEXT("\xef\xbf\xbd"));
        } else if (byte == '\n') {
            buffer_append(out, TEXT("\\n"));
        } else if (byte < ' ') {
            buffer_printf(out, "\\u%04x", byte);
        } else {
            buffer_append(out, byte == '"' || byte == '\\' ? TEXT("\\") : TEXT(""));
            buffer_append(out, (struct text){plain.bytes + at, length});
        }
        at += length > 0 ? length : 1;
    }
    buffer_append_char(out, '"');
}
