#include "sim/coherence/station.h"

#include "evr/base/json.h"
#include "proxy/coherence/update_json.h"

/* Any number but 0, which means that a client has heard nothing. */
#define FIRST_SEQUENCE 1000

bool station_open(struct station *station, struct feature_list *features,
                  const struct coherence_settings *settings, enum audience audience, double ttl_s,
                  struct error *error)
{
    *station = (struct station){
        .store = store_new(CRS_PLANAR, features, error),
        .broadcaster = broadcaster_new(settings, CRS_PLANAR, FIRST_SEQUENCE),
        .channel = {audience, area_world(CRS_PLANAR), FIRST_SEQUENCE, FIRST_SEQUENCE},
        .ttl_s = ttl_s,
    };
    return station->store && (station->broadcaster || error_memory(error));
}

void station_close(struct station *station)
{
    feature_list_free(&station->superseded);
    broadcaster_free(station->broadcaster);
    store_free(station->store);
}

/* Remembers the features that the update is about to replace. */
static bool note_superseded(struct station *station, const struct update *update,
                            struct error *error)
{
    if (update->id) {
        struct feature *old = store_find(station->store, text_of(update->id));
        return !old || feature_list_add(&station->superseded, old) || error_memory(error);
    }
    struct query query = query_of(QUERY_BOX, CRS_PLANAR);
    query.box = update->area;
    query.filter = update->filter;
    struct fetch_reply reply = fetch_reply_empty();
    bool noted = store_answer(station->store, &query, false, SIZE_MAX, &reply, error);
    for (size_t i = 0; noted && i < reply.features.count; i++) {
        noted = feature_list_add(&station->superseded, feature_retain(reply.features.items[i])) ||
                error_memory(error);
    }
    fetch_reply_free(&reply);
    return noted;
}

bool station_update(struct station *station, struct buffer *json, double now, struct error *error)
{
    struct update update = {0};
    struct text object;
    size_t changed;
    bool applied = (!json->failed || error_memory(error)) &&
                   json_check(buffer_text(json), &object, error) &&
                   update_read(object, CRS_PLANAR, &update, error) &&
                   note_superseded(station, &update, error) &&
                   store_apply(station->store, &update, &changed, error);
    if (applied) {
        broadcaster_publish(station->broadcaster, &update, now);
    }
    update_free(&update);
    buffer_free(json);
    return applied;
}

static bool send_batches(struct station *station, struct subscription *subscription,
                         station_listener *listen, void *context, struct error *error)
{
    bool sent = true;
    for (bool more = true; sent && more;) {
        struct buffer json = {0};
        struct batch batch = {0};
        more = broadcaster_read(station->broadcaster, subscription, true, &json).more;
        sent = (!json.failed || error_memory(error)) &&
               batch_parse(buffer_text(&json), CRS_PLANAR, &batch, error);
        if (sent) {
            listen(context, &batch);
        }
        if (subscription == &station->channel) {
            station->reports += batch.count;
            station->report_bytes += json.length;
        }
        batch_free(&batch);
        buffer_free(&json);
    }
    return sent;
}

bool station_broadcast(struct station *station, double now, station_listener *listen, void *context,
                       struct error *error)
{
    feature_list_free(&station->superseded);
    broadcaster_tick(station->broadcaster, now);
    return send_batches(station, &station->channel, listen, context, error);
}

bool station_catch_up(struct station *station, uint64_t heard, station_listener *listen,
                      void *context, struct error *error)
{
    struct subscription own = {station->channel.audience, station->channel.area, heard, heard};
    return send_batches(station, &own, listen, context, error);
}

static bool has_feature(const struct feature_list *list, const struct feature *feature)
{
    for (size_t i = 0; i < list->count; i++) {
        if (text_equal(feature_json(list->items[i]), feature_json(feature))) {
            return true;
        }
    }
    return false;
}

static bool has_id(const struct feature_list *list, const struct feature *feature)
{
    for (size_t i = 0; i < list->count; i++) {
        if (text_equal(feature_id(list->items[i]), feature_id(feature))) {
            return true;
        }
    }
    return false;
}

/* Whether every difference from the truth is due to an update since the last broadcast. */
static bool is_merely_stale(const struct station *station, const struct feature_list *given,
                            const struct feature_list *truth)
{
    size_t differences = 0;
    size_t excused = 0;
    for (size_t i = 0; i < given->count; i++) {
        bool differs = !has_feature(truth, given->items[i]);
        differences += differs;
        excused += differs && has_feature(&station->superseded, given->items[i]);
    }
    for (size_t i = 0; i < truth->count; i++) {
        bool differs = !has_feature(given, truth->items[i]);
        differences += differs;
        excused += differs && has_id(&station->superseded, truth->items[i]);
    }
    return differences > 0 && excused == differences;
}

static bool judge(struct station *station, const struct answer *answer, struct error *error)
{
    struct feature_list given = {0};
    struct fetch_reply truth = fetch_reply_empty();
    struct audit audit = {0};
    bool judged = origin_list_answer(answer, &given, error) &&
                  origin_check(station->store, answer->query, &given, &audit, error) &&
                  (audit.wrong == 0 ||
                   store_answer(station->store, answer->query, false, SIZE_MAX, &truth, error));
    if (judged && audit.wrong > 0 && is_merely_stale(station, &given, &truth.features)) {
        audit = (struct audit){.checked = 1, .stale = 1};
    }
    audit_add(&station->audit, audit);
    fetch_reply_free(&truth);
    feature_list_free(&given);
    return judged;
}

static bool fetch(struct station *station, struct hpcd *cache, const struct query *window,
                  double now, struct fetch_reply *reply, struct error *error)
{
    station->requests++;
    uint64_t mark = broadcaster_mark(station->broadcaster);
    struct answer answer;
    answer_begin(&answer, window);
    bool fetched = store_answer(station->store, window, false, SIZE_MAX, reply, error) &&
                   answer_adopt(&answer, reply->features.items, reply->features.count, error);
    if (fetched) {
        struct area ground = answer_ground(&answer, box_at(window->position));
        double expires = now + station->ttl_s;
        struct admission admission =
            broadcaster_record(station->broadcaster, mark, &ground, expires, now);
        /* Where every update is reported, a client may keep anything. */
        if (station->channel.audience == AUDIENCE_PROXIES) {
            admission.code = ADMISSION_CACHED;
        }
        hpcd_store(cache, &answer, NULL, admission, expires, now);
    }
    answer_free(&answer);
    return fetched;
}

static bool serve_miss(struct station *station, struct hpcd *cache, const struct query *query,
                       const struct query *window, double now, struct error *error)
{
    struct fetch_reply reply = fetch_reply_empty();
    struct answer answer;
    answer_begin(&answer, query);
    bool served = fetch(station, cache, window, now, &reply, error);
    for (size_t i = 0; served && i < reply.features.count; i++) {
        answer_offer(&answer, reply.features.items[i]);
    }
    served = served && answer_finish(&answer, SIZE_MAX, error) && judge(station, &answer, error);
    answer_free(&answer);
    fetch_reply_free(&reply);
    return served;
}

static bool refill(struct station *station, struct hpcd *cache, const struct hpcd_result *queued,
                   struct error *error)
{
    station->requests++;
    struct fetch_reply reply = fetch_reply_empty();
    bool fetched = store_answer(station->store, &queued->refill, false, SIZE_MAX, &reply, error);
    if (fetched) {
        hpcd_refill(cache, queued->item, queued->refill.box.parts[0], &reply.features,
                    broadcaster_mark(station->broadcaster));
    }
    fetch_reply_free(&reply);
    return fetched;
}

bool station_serve(struct station *station, struct hpcd *cache, const struct query *query,
                   const struct query *window, double now, struct error *error)
{
    struct hpcd_result result = hpcd_lookup(cache, query, now);
    if (result.outcome == HPCD_QUEUED) {
        if (!refill(station, cache, &result, error)) {
            return false;
        }
        result = hpcd_lookup(cache, query, now);
    }
    if (result.outcome != HPCD_HIT) {
        return serve_miss(station, cache, query, window, now, error);
    }
    bool judged = judge(station, &result.answer, error);
    answer_free(&result.answer);
    return judged;
}
