/* A batch from a backend is passed on as a chained proxy does, and must be readable again. */
#include "proxy/coherence/batch.h"
#include "proxy/coherence/broadcaster.h"

#include <stdlib.h>

static void pass_on(const struct batch *batch)
{
    struct coherence_settings settings = coherence_settings_default();
    settings.forecast = "level";
    struct broadcaster *broadcaster = broadcaster_new(&settings, CRS_LONLAT, 1);
    struct subscription subscription = {AUDIENCE_FORECASTING, area_world(CRS_LONLAT), 1, 1};
    broadcaster_record(broadcaster, 1, &subscription.area, 1e9, 0);
    for (size_t i = 0; i < batch->count; i++) {
        if (batch->items[i].is_forecast) {
            model_predict(&batch->items[i].forecast.model, 1e9);
        } else {
            broadcaster_publish(broadcaster, &batch->items[i].update, (double)i * 600);
        }
    }
    struct buffer json = {0};
    struct batch again;
    broadcaster_read(broadcaster, &subscription, true, &json);
    if (!batch_parse(buffer_text(&json), CRS_LONLAT, &again, NULL) ||
        memchr(json.bytes, '\n', json.length) || memchr(json.bytes, '\r', json.length)) {
        abort();
    }
    batch_free(&again);
    buffer_free(&json);
    broadcaster_free(broadcaster);
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
    struct batch batch;
    if (batch_parse((struct text){(const char *)bytes, size}, CRS_LONLAT, &batch, NULL)) {
        pass_on(&batch);
    }
    batch_free(&batch);
    return 0;
}
