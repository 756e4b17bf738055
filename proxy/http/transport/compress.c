#include "proxy/http/transport/compress.h"

#include "evr/base/number.h"
#include "proxy/service/sharing.h"

#include <limits.h>
#include <stdlib.h>
#include <zlib.h>

#define GZIP_WINDOW_BITS (15 + 16)
#define MEMORY_LEVEL 7

static bool is_wanted(struct text parameters)
{
    struct text weight = text_trim(parameters);
    double quality = 0;
    return weight.length == 0 ||
           (weight.length > 2 && text_is_caseless((struct text){weight.bytes, 2}, "q=") &&
            number_parse((struct text){weight.bytes + 2, weight.length - 2}, &quality) &&
            quality > 0);
}

bool compress_is_accepted(struct text accept_encoding)
{
    bool by_wildcard = false;
    for (struct text item, name; sharing_next_item(&accept_encoding, &item);) {
        text_split(&item, ';', &name);
        name = text_trim(name);
        if (text_is_caseless(name, "gzip") || text_is_caseless(name, "x-gzip")) {
            return is_wanted(item);
        }
        by_wildcard |= text_is(name, "*") && is_wanted(item);
    }
    return by_wildcard;
}

bool compress_suits(const char *content_type)
{
    return content_type && (strstr(content_type, "json") || strstr(content_type, "text/") ||
                            strstr(content_type, "xml") || strstr(content_type, "javascript"));
}

struct z_stream_s *compress_new(int level)
{
    z_stream *compressor = calloc(1, sizeof *compressor);
    if (compressor && deflateInit2(compressor, level, Z_DEFLATED, GZIP_WINDOW_BITS, MEMORY_LEVEL,
                                   Z_DEFAULT_STRATEGY) != Z_OK) {
        free(compressor);
        return NULL;
    }
    return compressor;
}

void compress_free(struct z_stream_s *compressor)
{
    if (compressor) {
        deflateEnd(compressor);
        free(compressor);
    }
}

bool compress_body(struct z_stream_s *compressor, struct buffer *body)
{
    struct buffer packed = {0};
    if (!compressor || body->length > UINT_MAX || !buffer_reserve(&packed, body->length)) {
        return false;
    }
    compressor->next_in = (Bytef *)body->bytes;
    compressor->next_out = (Bytef *)packed.bytes;
    compressor->avail_in = compressor->avail_out = (uInt)body->length;
    bool shrank = deflate(compressor, Z_FINISH) == Z_STREAM_END;
    packed.length = compressor->total_out;
    deflateReset(compressor);
    buffer_free(shrank ? body : &packed);
    if (shrank) {
        *body = packed;
    }
    return shrank;
}
