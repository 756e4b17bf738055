/* Reads and builds http and https URLs. No message shows one: it may hold a secret. */
#pragma once

#include "evr/base/buffer.h"
#include "evr/base/error.h"

/* Appends "scheme://host:port", in lower case. Any other scheme is ERROR_INVALID. */
bool url_write_origin(struct buffer *out, const char *url, struct error *error);

/* The absolute form of a link, for the caller to free. */
char *url_resolve(const char *base, const char *reference, struct error *error);

/* All before the query, without trailing slashes. */
struct text url_base(const char *url);

/* The still encoded value of a parameter, whose name matches in any case; or the absent slice. */
struct text url_parameter(const char *url, const char *name);

/* Appends the bytes that an encoded value stands for. */
void url_decode(struct buffer *out, struct text encoded);

/* Appends the parameters of `url` to the URL in `out`, but for those in a NULL-terminated list. */
void url_add_others(struct buffer *out, const char *url, const char *const *except);

/* Appends "?name=" or "&name=", whichever the URL in `out` needs. */
void url_add_name(struct buffer *out, const char *name);

/* The same, and the value, encoded. */
void url_add(struct buffer *out, const char *name, struct text value);
void url_add_count(struct buffer *out, const char *name, size_t count);

/* The same with a buffer's contents. Frees the buffer, and passes on its failure. */
void url_add_buffer(struct buffer *out, const char *name, struct buffer *value);
