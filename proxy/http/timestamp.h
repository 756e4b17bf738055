/* Times in replies and logs. */
#pragma once

#include "evr/base/buffer.h"

/* Appends seconds since 1970 as a JSON string in RFC 3339's form, rounded down to a millisecond. */
void timestamp_write(struct buffer *out, double seconds);
