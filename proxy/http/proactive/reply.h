/* The JSON reply to a remainder query. */
#pragma once

#include "upstream/proactive/remainder.h"

/* For a reply that is not `outdated`. */
void remainder_reply_write(struct buffer *out, const struct remainder_reply *reply);
