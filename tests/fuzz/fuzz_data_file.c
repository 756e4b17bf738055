/* Whatever the GeoJSON and table readers accept is valid JSON, with ids that differ. */
#include "evr/base/json.h"
#include "upstream/store/data_file.h"

#include <stdlib.h>

static void check(const struct feature_list *features)
{
    for (size_t i = 0; i < features->count; i++) {
        struct text id = feature_id(features->items[i]);
        struct text value;
        if (!id.bytes || !json_check(feature_json(features->items[i]), &value, NULL)) {
            abort();
        }
        for (size_t other = 0; other < i; other++) {
            if (feature_compare_ids(id, feature_id(features->items[other])) == 0) {
                abort();
            }
        }
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct text text = {(const char *)data, size};
    struct data_options options = {.crs = size % 2 ? CRS_PLANAR : CRS_LONLAT};
    struct feature_list features = {0};
    struct error error;
    if (text_is_utf8(text) && data_file_parse(text, "fuzz", &options, &features, &error)) {
        check(&features);
    }
    feature_list_free(&features);
    return 0;
}
