/* Updates and batches from their JSON, for the tests of reports. Planar unless a test says so. */
#pragma once

#include "evr/base/json.h"
#include "proxy/coherence/batch.h"
#include "proxy/coherence/broadcaster.h"
#include "proxy/coherence/update_json.h"
#include "tests/unit/support/unit.h"

#include <stdio.h>

#define FIRST_SEQUENCE 1000

__attribute__((format(printf, 1, 2))) static inline struct update update_of(const char *format, ...)
{
    char json[1024];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(json, sizeof(json), format, arguments);
    va_end(arguments);
    struct text object;
    struct update update = {0};
    require(json_check(text_of(json), &object, NULL));
    require(update_read(object, CRS_PLANAR, &update, NULL));
    return update;
}

/* Puts a point where it already was. */
static inline struct update put_of(int id, double x, double y, const char *properties)
{
    return update_of("{\"op\":\"put\",\"old\":[%g,%g,%g,%g],\"feature\":{\"type\":\"Feature\","
                     "\"id\":%d,\"geometry\":{\"type\":\"Point\",\"coordinates\":[%g,%g]},"
                     "\"properties\":%s}}",
                     x, y, x, y, id, x, y, properties);
}

/* Frees the update. */
static inline void publish(struct broadcaster *broadcaster, struct update update, double now)
{
    broadcaster_publish(broadcaster, &update, now);
    update_free(&update);
}

static inline struct subscription subscription_since(enum audience audience, uint64_t sequence)
{
    return (struct subscription){audience, area_world(CRS_PLANAR), sequence, sequence};
}

static inline struct batch next_batch(struct broadcaster *broadcaster,
                                      struct subscription *subscription)
{
    struct buffer json = {0};
    struct batch batch;
    broadcaster_read(broadcaster, subscription, true, &json);
    require(batch_parse(buffer_text(&json), CRS_PLANAR, &batch, NULL));
    buffer_free(&json);
    return batch;
}

/* The number of reports in the next batch, or -1 if it is a reset. */
static inline int count_reports(struct broadcaster *broadcaster, struct subscription *subscription)
{
    struct batch batch = next_batch(broadcaster, subscription);
    int count = batch.reset ? -1 : (int)batch.count;
    batch_free(&batch);
    return count;
}

static inline struct admission record_box(struct broadcaster *broadcaster, struct box box,
                                          double expires, double now)
{
    struct area ground = area_of_box(box);
    return broadcaster_record(broadcaster, broadcaster_mark(broadcaster), &ground, expires, now);
}
