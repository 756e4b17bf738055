/* Whatever is accepted as an update is written as JSON that reads back as the same update. */
#include "evr/base/json.h"
#include "proxy/coherence/update_json.h"

#include <stdlib.h>

static bool rewrite(struct text json, enum crs crs, struct buffer *out)
{
    struct text object;
    struct update update = {0};
    if (!json_check(json, &object, NULL) || !update_read(object, crs, &update, NULL)) {
        return false;
    }
    update_check_members(update.kind, object, NULL);
    buffer_append_char(out, '{');
    update_write_members(out, &update, crs);
    buffer_append_char(out, '}');
    update_free(&update);
    return true;
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
    for (enum crs crs = CRS_LONLAT; crs <= CRS_PLANAR; crs++) {
        struct buffer first = {0};
        struct buffer second = {0};
        if (rewrite((struct text){(const char *)bytes, size}, crs, &first) &&
            (!rewrite(buffer_text(&first), crs, &second) ||
             !text_equal(buffer_text(&first), buffer_text(&second)))) {
            abort();
        }
        buffer_free(&first);
        buffer_free(&second);
    }
    return 0;
}
