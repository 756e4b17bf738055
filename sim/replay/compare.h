/* Whether two servers gave the same answer. */
#pragma once

#include "evr/base/buffer.h"

struct comparison {
    /* JSON pointers to members that may differ or be missing; a step `*` matches any. */
    const char *const *ignored;
    size_t ignored_count;
    double tolerance; /* by which two numbers may differ */
};

/*
 * Compares two JSON bodies by value, whatever their spacing, escapes or order of members; any
 * others by their bytes. If they differ, `where`, which starts empty, holds the pointer to the
 * first difference. If `where` has failed, the result means nothing.
 */
bool compare_bodies(const struct comparison *comparison, struct text a, struct text b,
                    struct buffer *where);
