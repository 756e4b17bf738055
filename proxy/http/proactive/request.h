/* The JSON body of a remainder query. */
#pragma once

#include "upstream/proactive/remainder.h"

#define REMAINDER_MAX_BODY_BYTES (1 << 20)

/*
 * Reads arbitrary bytes into a zeroed request, which the caller frees in either case. Whether the
 * references name anything is for the server to judge.
 */
bool remainder_request_parse(struct text body, enum crs crs, struct remainder_request *request,
                             struct error *error);
