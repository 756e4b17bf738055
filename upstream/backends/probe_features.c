/* The probe's trials of ids, rounding and filters. */
#include "upstream/backends/probe_internal.h"

#include <ctype.h>
#include <stdlib.h>

/* How many of the sample's features are compared each with each. */
#define MAX_COMPARED 300
#define FULL_DECIMALS 9

static size_t compared(const struct feature_list *features)
{
    return features->count < MAX_COMPARED ? features->count : MAX_COMPARED;
}

static struct text bare(struct text name)
{
    return (struct text){name.bytes + 1, name.length - 2};
}

static bool is_key(const struct feature_list *features, struct text name)
{
    for (size_t i = 0; i < compared(features); i++) {
        struct text value = json_member(feature_properties(features->items[i]), name);
        if ((json_kind_of(value) != JSON_KIND_NUMBER && json_kind_of(value) != JSON_KIND_STRING) ||
            memchr(value.bytes, '.', value.length)) {
            return false;
        }
        for (size_t j = 0; j < i; j++) {
            if (text_equal(value, json_member(feature_properties(features->items[j]), name))) {
                return false;
            }
        }
    }
    return true;
}

static void advise_key(struct probe *probe)
{
    const struct feature_list *features = &probe->sample.features;
    struct json_cursor cursor = json_members(feature_properties(features->items[0]));
    struct text name;
    struct text value;
    while (probe->settings.kind != BACKEND_URL && json_next_member(&cursor, &name, &value)) {
        if (is_key(features, bare(name))) {
            probe_advise(probe, "id: %.*s  # unique in the sample; make sure that it is a key\n",
                         TEXT_SHOWN(name));
            return;
        }
    }
}

/* Whether a feature of the sample has come back under another id. */
static bool ids_have_changed(const struct feature_list *sample, const struct page *again)
{
    for (size_t i = 0; i < compared(sample); i++) {
        bool kept = false;
        for (size_t j = 0; j < again->features.count && !kept; j++) {
            kept = text_equal(feature_id(sample->items[i]), feature_id(again->features.items[j]));
        }
        if (!kept && probe_finds(again, sample->items[i])) {
            return true;
        }
    }
    return false;
}

bool probe_ids(struct probe *probe, struct error *error)
{
    const struct feature_list *sample = &probe->sample.features;
    struct page again = page_empty();
    bool missing = false;
    bool repeated = false;
    for (size_t i = 0; i < sample->count; i++) {
        struct text id = feature_id(sample->items[i]);
        missing |= !id.bytes;
        repeated |= i > 0 && id.bytes && text_equal(id, feature_id(sample->items[i - 1]));
    }
    if (!missing && !probe_ask(probe, &probe->ask, &again, error)) {
        return false;
    }
    bool changing = ids_have_changed(sample, &again);
    page_free(&again);
    probe_note(probe, "ids: %s\n",
               missing    ? "none that last, so features cannot be fetched or updated by id"
               : changing ? "they change from one reply to the next"
               : repeated ? "some are repeated"
                          : "unique and stable");
    probe->report->is_unsafe |= changing;
    if (missing || changing || repeated) {
        advise_key(probe);
    }
    return true;
}

static int most_decimals(struct text geometry)
{
    int most = 0;
    int run = -1;
    for (size_t i = 0; i < geometry.length; i++) {
        char byte = geometry.bytes[i];
        run = byte == '.' ? 0 : run >= 0 && isdigit((unsigned char)byte) ? run + 1 : -1;
        most = run > most && byte != '0' ? run : most;
    }
    return most;
}

void probe_rounding(struct probe *probe)
{
    int decimals = 0;
    for (size_t i = 0; i < probe->sample.features.count; i++) {
        int own = most_decimals(feature_geometry(probe->sample.features.items[i]));
        decimals = own > decimals ? own : decimals;
    }
    if (decimals > FULL_DECIMALS) {
        probe_note(probe, "rounding: none seen\n");
        return;
    }
    double step = pow(10, -decimals);
    probe_note(probe, "rounding: coordinates have at most %d decimals\n", decimals);
    if (step > 1.01 * dialect_rounding(&probe->settings)) {
        probe_advise(probe, "rounding: %.*f\n", decimals, step);
    }
}

/* Equality with one of the feature's values, if the dialect would send it. Otherwise NULL. */
static struct filter *make_filter(const struct probe *probe, struct text name, struct text value)
{
    struct buffer text = {0};
    struct error ignored;
    const char *quote = json_kind_of(value) == JSON_KIND_STRING ? "'" : "";
    buffer_append(&text, name);
    buffer_printf(&text, "=%s", quote);
    buffer_append(&text, quote[0] ? bare(value) : value);
    buffer_append_string(&text, quote);
    struct filter *filter = text.failed ? NULL : filter_parse(buffer_text(&text), &ignored);
    buffer_free(&text);
    if (filter && !probe->backend->dialect->takes_filter(&probe->ask, filter)) {
        filter_release(filter);
        return NULL;
    }
    return filter;
}

static bool rejects_some(const struct filter *filter, const struct feature_list *features,
                         struct box box)
{
    for (size_t i = 0; i < features->count; i++) {
        if (feature_intersects(features->items[i], box) &&
            !filter_passes(filter, features->items[i])) {
            return true;
        }
    }
    return false;
}

/* Sets a box and a filter that `*wanted` passes, and another feature in the box does not. */
static bool choose_filter(const struct probe *probe, struct ask *ask, const struct feature **wanted)
{
    const struct feature_list *sample = &probe->sample.features;
    double reach = probe->settings.crs == CRS_LONLAT ? 4 : 400000;
    for (size_t i = 0; i < compared(sample); i++) {
        struct json_cursor cursor = json_members(feature_properties(sample->items[i]));
        struct text name;
        struct text value;
        *wanted = sample->items[i];
        ask->box =
            box_intersection(box_grow(feature_bounds(*wanted), reach, reach), probe->ask.box);
        while (json_next_member(&cursor, &name, &value)) {
            ask->filter = make_filter(probe, name, value);
            if (ask->filter && filter_passes(ask->filter, *wanted) &&
                rejects_some(ask->filter, sample, ask->box)) {
                return true;
            }
            filter_release(ask->filter);
        }
    }
    return false;
}

static void judge_filtered(struct probe *probe, const struct ask *ask, const struct page *page,
                           const struct feature *wanted)
{
    enum filter_push push = probe->backend->settings.push_filters;
    bool is_sent =
        push == FILTER_PUSH_ON || (push == FILTER_PUSH_AUTO && ask->profile->takes_filters);
    bool ignores = page && rejects_some(ask->filter, &page->features, ask->box);
    bool loses = page && !ignores && page->rows < probe->sample.rows && !probe_finds(page, wanted);
    bool works = page && !ignores && !loses;
    probe_note(probe, "filters: it %s %.*s\n",
               works     ? "applies"
               : ignores ? "ignores"
               : loses   ? "loses features with"
                         : "refuses",
               TEXT_SHOWN(filter_text(ask->filter)));
    probe->report->is_unsafe |= loses && is_sent;
    if (works != is_sent && push != FILTER_PUSH_OFF) {
        probe_advise(probe, "push_filters: %s\n", works ? "on" : "off");
    }
}

bool probe_filters(struct probe *probe, struct error *error)
{
    struct ask ask = probe->ask;
    const struct feature *wanted = NULL;
    probe->settings.push_filters = FILTER_PUSH_ON;
    if (!probe->backend->dialect->takes_filter || !choose_filter(probe, &ask, &wanted)) {
        probe_note(probe, "filters: none that could be sent; Nearside applies them itself\n");
        return true;
    }
    struct page page = page_empty();
    bool answered = probe_ask(probe, &ask, &page, error);
    bool judged = answered || error->kind == ERROR_UPSTREAM;
    if (judged) {
        judge_filtered(probe, &ask, answered ? &page : NULL, wanted);
    }
    filter_release(ask.filter);
    page_free(&page);
    return judged;
}
