#include "proxy/coherence/broadcaster.h"

#include "evr/base/number.h"
#include "proxy/coherence/forecaster.h"
#include "proxy/coherence/update_json.h"

#include <pthread.h>
#include <stdlib.h>

/* A larger update is reported by its places alone. */
#define REPORT_MAX_BYTES ((size_t)256 * 1024)
#define SWEEP_PER_TICK 1024

struct broadcaster {
    struct coherence_settings settings;
    enum crs crs;
    _Atomic uint64_t last; /* log.last, for readers without the lock */
    atomic_bool deaf;

    pthread_mutex_t lock; /* over all that follows */
    bool feed_lost;
    bool cut_off;
    struct prtree tree;
    struct report_log log;
    struct forecaster *forecaster; /* NULL if nothing is forecast */
    struct broadcaster_stats stats;
};

struct broadcaster *broadcaster_new(const struct coherence_settings *settings, enum crs crs,
                                    uint64_t first_sequence)
{
    struct broadcaster *broadcaster = calloc(1, sizeof(*broadcaster));
    if (!broadcaster) {
        return NULL;
    }
    broadcaster->settings = *settings;
    broadcaster->settings.forecast = NULL;
    broadcaster->crs = crs;
    broadcaster->last = first_sequence;
    broadcaster->log = report_log_of(first_sequence, settings->max_log_bytes);
    pthread_mutex_init(&broadcaster->lock, NULL);
    bool forecasts = settings->forecast && settings->detail != REPORT_DETAIL_AREAS &&
                     settings->detail != REPORT_DETAIL_OFF;
    broadcaster->forecaster = forecasts ? forecaster_new(settings) : NULL;
    if (!prtree_init(&broadcaster->tree, settings, crs) ||
        (forecasts && !broadcaster->forecaster)) {
        broadcaster_free(broadcaster);
        return NULL;
    }
    return broadcaster;
}

void broadcaster_free(struct broadcaster *broadcaster)
{
    if (broadcaster) {
        forecaster_free(broadcaster->forecaster);
        report_log_free(&broadcaster->log);
        prtree_free(&broadcaster->tree);
        pthread_mutex_destroy(&broadcaster->lock);
        free(broadcaster);
    }
}

uint64_t broadcaster_mark(const struct broadcaster *broadcaster)
{
    return atomic_load(&broadcaster->last);
}

bool broadcaster_is_deaf(const struct broadcaster *broadcaster)
{
    return atomic_load(&broadcaster->deaf);
}

static bool can_promise(const struct broadcaster *broadcaster)
{
    return broadcaster->settings.detail != REPORT_DETAIL_OFF && !broadcaster_is_deaf(broadcaster);
}

struct admission broadcaster_record(struct broadcaster *broadcaster, uint64_t mark,
                                    const struct area *ground, double expires, double now)
{
    pthread_mutex_lock(&broadcaster->lock);
    struct admission admission = {ADMISSION_DISCARDED, mark};
    if (can_promise(broadcaster) && !report_log_touches(&broadcaster->log, mark, ground)) {
        admission.code = prtree_admit(&broadcaster->tree, ground, expires, now);
        admission.sequence = broadcaster->log.last;
    }
    broadcaster->stats.cached += admission.code == ADMISSION_CACHED;
    broadcaster->stats.covered += admission.code == ADMISSION_COVERED;
    broadcaster->stats.discarded += admission.code == ADMISSION_DISCARDED;
    pthread_mutex_unlock(&broadcaster->lock);
    return admission;
}

void broadcaster_note(struct broadcaster *broadcaster, const struct area *ground, double expires,
                      double now)
{
    if (can_promise(broadcaster) && expires > now) {
        pthread_mutex_lock(&broadcaster->lock);
        prtree_admit(&broadcaster->tree, ground, expires, now);
        pthread_mutex_unlock(&broadcaster->lock);
    }
}

/* An update on its way into the log. */
struct publication {
    struct broadcaster *broadcaster;
    double now;
    unsigned audiences;
};

static void append_report(const struct publication *publication, struct buffer *members,
                          const struct places *places, unsigned audiences)
{
    struct broadcaster *broadcaster = publication->broadcaster;
    buffer_append_string(members, ",\"section\":\"");
    sections_write_key(members, &broadcaster->tree.sections, places);
    buffer_append_string(members, "\",\"time\":");
    number_write(members, round(publication->now * 1000) / 1000);
    if (members->failed || !report_log_append(&broadcaster->log, buffer_text(members), places,
                                              audiences, publication->now)) {
        report_log_reset(&broadcaster->log);
    }
}

static void publish_places(const struct publication *publication, const struct places *places)
{
    for (size_t i = 0; i < places->count; i++) {
        struct update update = {.kind = UPDATE_INVALIDATE, .area = area_of_box(places->boxes[i])};
        struct places place = places_of(&update);
        struct buffer members = {0};
        update_write_members(&members, &update, publication->broadcaster->crs);
        append_report(publication, &members, &place, publication->audiences);
        buffer_free(&members);
    }
}

static void publish_update(const struct publication *publication, const struct update *update,
                           const struct places *places)
{
    bool in_full = publication->broadcaster->settings.detail != REPORT_DETAIL_AREAS;
    struct buffer members = {0};
    if (in_full) {
        update_write_members(&members, update, publication->broadcaster->crs);
    }
    if (in_full && update->version != 0) {
        buffer_append_string(&members, ",\"version\":");
        number_write_count(&members, update->version);
    }
    if (in_full && members.length <= REPORT_MAX_BYTES) {
        append_report(publication, &members, places, publication->audiences);
    } else {
        publish_places(publication, places);
    }
    buffer_free(&members);
}

/*
 * Replayed on an answer that is ahead of it, a range update could choose the wrong features. A
 * proxy can tell by the version; a client is told to fetch the area again.
 */
static void publish_late_range(struct publication publication, const struct update *update,
                               const struct places *places)
{
    unsigned clients = publication.audiences & ~AUDIENCE_BIT(AUDIENCE_PROXIES);
    publication.audiences = AUDIENCE_BIT(AUDIENCE_PROXIES);
    publish_update(&publication, update, places);
    if (clients != 0) {
        publication.audiences = clients;
        publish_places(&publication, places);
    }
}

static void publish_forecast(void *context, const struct forecast *forecast)
{
    const struct publication *publication = context;
    if (publication->audiences & AUDIENCE_BIT(AUDIENCE_CLIENTS)) {
        struct places places = {.boxes = {forecast->place}, .count = 1};
        struct buffer members = {0};
        forecast_write_members(&members, forecast);
        append_report(publication, &members, &places, AUDIENCE_BIT(AUDIENCE_FORECASTING));
        buffer_free(&members);
        publication->broadcaster->stats.forecasts++;
    }
}

static void publish_locked(struct broadcaster *broadcaster, const struct update *update, double now)
{
    struct forecaster *forecaster = broadcaster->forecaster;
    struct places places = places_of(update);
    bool wanted = prtree_touches(&broadcaster->tree, &places, now);
    bool absorbed = forecaster && forecaster_absorb(forecaster, update, now);
    struct publication publication = {
        .broadcaster = broadcaster,
        .now = now,
        .audiences = AUDIENCE_BIT(AUDIENCE_PROXIES) |
                     (wanted ? AUDIENCE_BIT(AUDIENCE_CLIENTS) : 0) |
                     (wanted && !absorbed ? AUDIENCE_BIT(AUDIENCE_FORECASTING) : 0),
    };
    prtree_count_update(&broadcaster->tree, &places, now);
    if (update->kind == UPDATE_RANGE && broadcaster->settings.second_hand) {
        publish_late_range(publication, update, &places);
    } else {
        publish_update(&publication, update, &places);
    }
    if (forecaster) {
        forecaster_issue(forecaster, update, publish_forecast, &publication);
    }
    broadcaster->stats.reports += wanted;
    broadcaster->stats.absorbed += wanted && absorbed;
}

void broadcaster_publish(struct broadcaster *broadcaster, const struct update *update, double now)
{
    pthread_mutex_lock(&broadcaster->lock);
    broadcaster->stats.updates++;
    if (broadcaster->settings.detail != REPORT_DETAIL_OFF) {
        publish_locked(broadcaster, update, now);
    }
    atomic_store(&broadcaster->last, broadcaster->log.last);
    pthread_mutex_unlock(&broadcaster->lock);
}

void broadcaster_tick(struct broadcaster *broadcaster, double now)
{
    pthread_mutex_lock(&broadcaster->lock);
    prtree_sweep(&broadcaster->tree, SWEEP_PER_TICK, now);
    report_log_expire(&broadcaster->log, now - broadcaster->settings.window_s);
    pthread_mutex_unlock(&broadcaster->lock);
}

static void set_cause(struct broadcaster *broadcaster, bool *cause, bool holds)
{
    pthread_mutex_lock(&broadcaster->lock);
    *cause = holds;
    bool deaf = broadcaster->feed_lost || broadcaster->cut_off;
    if (deaf != broadcaster_is_deaf(broadcaster)) {
        struct update everything = {.area = area_world(broadcaster->crs)};
        if (broadcaster->forecaster) {
            forecaster_absorb(broadcaster->forecaster, &everything, 0);
        }
        report_log_reset(&broadcaster->log);
        atomic_store(&broadcaster->last, broadcaster->log.last);
        atomic_store(&broadcaster->deaf, deaf);
    }
    pthread_mutex_unlock(&broadcaster->lock);
}

void broadcaster_set_deaf(struct broadcaster *broadcaster, bool deaf)
{
    set_cause(broadcaster, &broadcaster->feed_lost, deaf);
}

void broadcaster_set_cut_off(struct broadcaster *broadcaster, bool cut_off)
{
    set_cause(broadcaster, &broadcaster->cut_off, cut_off);
}

struct batch_summary broadcaster_read(struct broadcaster *broadcaster,
                                      struct subscription *subscription, bool even_if_empty,
                                      struct buffer *out)
{
    size_t start = out->length;
    buffer_append_char(out, '{');
    pthread_mutex_lock(&broadcaster->lock);
    struct batch_summary summary =
        report_log_read(&broadcaster->log, subscription, even_if_empty, out);
    bool deaf = broadcaster_is_deaf(broadcaster);
    pthread_mutex_unlock(&broadcaster->lock);
    buffer_append_string(out, deaf ? ",\"suspended\":true" : "");
    if (even_if_empty) {
        buffer_append_string(out, ",\"heartbeat\":");
        number_write(out, broadcaster->settings.heartbeat_s);
        buffer_append_string(out, ",\"section_size\":");
        number_write(out, broadcaster->settings.section_size);
    }
    if (even_if_empty || summary.reset || summary.reports > 0) {
        buffer_append_char(out, '}');
    } else {
        out->length = start;
    }
    return summary;
}

struct forecast_listing {
    struct buffer *out;
    size_t limit;
    size_t matched;
    double now;
};

static void list_forecast(void *context, const struct forecast *forecast)
{
    struct forecast_listing *listing = context;
    if (listing->matched++ >= listing->limit) {
        return;
    }
    struct prediction prediction = model_predict(&forecast->model, listing->now);
    buffer_append_string(listing->out, listing->matched > 1 ? ",{" : "{");
    forecast_write_members(listing->out, forecast);
    buffer_append_string(listing->out, ",\"forecast\":");
    number_write(listing->out, prediction.value);
    buffer_append_string(listing->out, ",\"bound\":");
    number_write(listing->out, prediction.bound);
    buffer_append_char(listing->out, '}');
}

void broadcaster_write_forecasts(struct broadcaster *broadcaster, const struct area *area,
                                 size_t limit, double now, struct buffer *out)
{
    struct forecast_listing listing = {.out = out, .limit = limit, .now = now};
    buffer_append_string(out, "{\"forecasts\":[");
    pthread_mutex_lock(&broadcaster->lock);
    if (broadcaster->forecaster) {
        forecaster_each(broadcaster->forecaster, area, list_forecast, &listing);
    }
    uint64_t sequence = broadcaster->log.last;
    pthread_mutex_unlock(&broadcaster->lock);
    buffer_printf(out, "],\"matched\":%zu,\"confidence\":", listing.matched);
    number_write(out, broadcaster->settings.forecast_confidence);
    buffer_append_string(out, ",\"sequence\":");
    number_write_count(out, sequence);
    buffer_append_char(out, '}');
}

bool broadcaster_list_areas(struct broadcaster *broadcaster, const struct area *area, size_t limit,
                            double now, struct prtree_view_list *list)
{
    pthread_mutex_lock(&broadcaster->lock);
    bool listed = prtree_list(&broadcaster->tree, area, limit, now, list);
    pthread_mutex_unlock(&broadcaster->lock);
    return listed;
}

struct broadcaster_stats broadcaster_stats(struct broadcaster *broadcaster)
{
    pthread_mutex_lock(&broadcaster->lock);
    struct broadcaster_stats stats = broadcaster->stats;
    stats.areas = broadcaster->tree.leaves.count;
    stats.merges = broadcaster->tree.merges;
    stats.log_bytes = broadcaster->log.bytes;
    pthread_mutex_unlock(&broadcaster->lock);
    return stats;
}
