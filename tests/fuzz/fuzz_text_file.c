/* Whatever the decoder accepts comes out as UTF-8 without zero bytes. */
#include "upstream/store/text_file.h"

#include <stdint.h>
#include <stdlib.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct buffer bytes = {0};
    buffer_append(&bytes, (struct text){(const char *)data, size});
    if (text_file_decode(&bytes, "fuzz", NULL, NULL, NULL)) {
        struct text text = buffer_text(&bytes);
        if (!text_is_utf8(text) || memchr(text.bytes, 0, text.length)) {
            abort();
        }
    }
    buffer_free(&bytes);
    return 0;
}
