/* Collects a reader's warnings, and checks messages. */
#pragma once

#include "tests/unit/support/unit.h"
#include "upstream/store/text_file.h"

#include <stdio.h>

struct heard {
    char text[4000];
};

static inline void hear(void *context, const char *message)
{
    struct heard *heard = context;
    size_t used = strlen(heard->text);
    snprintf(heard->text + used, sizeof(heard->text) - used, "%s\n", message);
}

static inline struct warnings warnings_into(struct heard *heard)
{
    heard->text[0] = '\0';
    return (struct warnings){hear, heard};
}

static inline void assert_mentions(const char *message, const char *part)
{
    if (!strstr(message, part)) {
        fail_msg("'%s' does not mention '%s'", message, part);
    }
}
