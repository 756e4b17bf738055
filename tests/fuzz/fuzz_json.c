/* Whatever passes json_check can be walked, compacted and read as a feature. */
#include "evr/base/json.h"
#include "evr/query/feature.h"

#include <stdlib.h>

static void walk(struct text value, struct buffer *scratch)
{
    struct json_cursor cursor = json_members(value);
    for (struct text name, member; json_next_member(&cursor, &name, &member);) {
        scratch->length = 0;
        json_read_string(name, scratch);
        if (!json_member(value, buffer_text(scratch)).bytes ||
            !text_is_utf8(buffer_text(scratch))) {
            abort();
        }
        json_pointer(value, buffer_text(scratch));
        walk(member, scratch);
    }
    cursor = json_items(value);
    for (struct text item; json_next_item(&cursor, &item);) {
        walk(item, scratch);
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct text value;
    struct text again;
    struct error error;
    if (!json_check((struct text){(const char *)data, size}, &value, &error)) {
        return 0;
    }
    struct buffer out = {0};
    walk(value, &out);
    out.length = 0;
    struct feature *feature = feature_parse(value, &error);
    if (feature) {
        feature_write(&out, feature, size % 2 ? "a,name" : NULL, 1);
    } else {
        json_write_compact(&out, value);
    }
    if (!json_check(buffer_text(&out), &again, &error)) {
        abort();
    }
    feature_release(feature);
    buffer_free(&out);
    return 0;
}
