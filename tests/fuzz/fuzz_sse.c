/* A stream gives the same events whole as byte by byte. */
#include "proxy/coherence/sse.h"

#include <stdint.h>
#include <stdlib.h>

static bool collect(void *events, struct text data, struct error *error)
{
    buffer_printf(events, "%zu:", data.length);
    buffer_append(events, data);
    return true;
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
    struct sse_reader readers[2] = {0};
    struct buffer events[2] = {0};
    sse_read(&readers[0], (struct text){(const char *)bytes, size}, collect, &events[0], NULL);
    for (size_t i = 0; i < size; i++) {
        sse_read(&readers[1], (struct text){(const char *)bytes + i, 1}, collect, &events[1], NULL);
    }
    if (!text_equal(buffer_text(&events[0]), buffer_text(&events[1]))) {
        abort();
    }
    for (size_t i = 0; i < 2; i++) {
        sse_reader_free(&readers[i]);
        buffer_free(&events[i]);
    }
    return 0;
}
