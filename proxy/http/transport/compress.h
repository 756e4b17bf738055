/* gzip for replies. */
#pragma once

#include "evr/base/buffer.h"

struct z_stream_s;

/* Whether an Accept-Encoding value allows gzip. */
bool compress_is_accepted(struct text accept_encoding);

/* Whether bodies of this media type are text, and so worth it. */
bool compress_suits(const char *content_type);

/* Setting one up costs more than a small reply does, so it can be used again. NULL without memory.
 */
struct z_stream_s *compress_new(int level);
void compress_free(struct z_stream_s *compressor); /* takes NULL */

/* Replaces the body. False, leaving it, if it would not shrink or without memory. */
bool compress_body(struct z_stream_s *compressor, struct buffer *body);
