/* Whether a client that keeps an answer will hear of changes to it. */
#pragma once

#include "evr/base/buffer.h"

#include <stdint.h>

enum admission_code {
    ADMISSION_DISCARDED, /* it will not */
    ADMISSION_CACHED,    /* its ground was added to the PR-tree */
    ADMISSION_COVERED,   /* its ground was there already */
};

struct admission {
    enum admission_code code;
    uint64_t sequence; /* the answer shows every report up to this one */
};

const char *admission_code_name(enum admission_code code);

/* Appends "code":"cached","sequence":N, two members of `validity`. */
void admission_write_members(struct buffer *out, struct admission admission);
