/* A filter's canonical text reads back as itself. */
#include "evr/query/filter.h"

#include <stdlib.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct error error;
    struct filter *filter = filter_parse((struct text){(const char *)data, size}, &error);
    if (!filter) {
        return 0;
    }
    struct filter *again = filter_parse(filter_text(filter), &error);
    /* Spelling out BETWEEN may take the text past a limit. */
    if (again ? !text_equal(filter_text(again), filter_text(filter))
              : !strstr(error.message, "limit")) {
        abort();
    }
    filter_may_overlap(filter, again);
    filter_release(again);
    filter_release(filter);
    return 0;
}
