/* Brings a stored segment up to date with an update. Under the write lock. */
#pragma once

#include "proxy/cache/coverage/segment.h"

void segment_apply(struct segment *segment, const struct update *update);
