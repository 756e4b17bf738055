/* What replay reads of a response: a line of header, then two bodies to compare. */
#include "sim/replay/cache_status.h"
#include "sim/replay/compare.h"

#include <stdint.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct text rest = {(const char *)data, size};
    struct text lines[3];
    for (size_t i = 0; i < 3; i++) {
        if (!text_split(&rest, '\n', &lines[i])) {
            return 0;
        }
    }
    struct header_list headers = {0};
    header_list_add_line(&headers, lines[0], NULL);
    cache_status_read(&headers);
    header_list_free(&headers);

    struct comparison comparison = {(const char *const[]){"/a/*/b"}, 1, 0};
    struct buffer where = {0};
    compare_bodies(&comparison, lines[1], lines[2], &where);
    buffer_free(&where);
    return 0;
}
