/* The probe's course, and its trials of how a backend reads a box and where it cuts. */
#include "upstream/backends/errand.h"
#include "upstream/backends/probe_internal.h"

#include <stdlib.h>

#define LARGE_LIMIT 10000
#define MODEST_LIMIT 1000

struct trial {
    struct errand errand;
    const struct ask *ask;
    struct page *page;
    struct error *error;
    bool succeeded;
};

static void read_trial(struct errand *errand)
{
    struct trial *trial = (struct trial *)errand;
    trial->succeeded = page_read(trial->ask, &errand->response, trial->page, trial->error);
}

static void end_trial(struct errand *errand, const struct error *failure)
{
    if (failure) {
        *((struct trial *)errand)->error = *failure;
    }
}

static int by_id(const void *a, const void *b)
{
    return feature_compare(*(struct feature *const *)a, *(struct feature *const *)b);
}

bool probe_ask(struct probe *probe, const struct ask *ask, struct page *page, struct error *error)
{
    struct trial trial = {{.read = read_trial, .next = end_trial}, ask, page, error, false};
    struct buffer url = {0};
    probe->backend->dialect->write_url(&url, ask);
    if (errand_begin(&trial.errand, probe->backend, probe->client, NULL, error)) {
        errand_get(&trial.errand, buffer_string(&url));
        uv_run(http_client_loop(probe->client), UV_RUN_DEFAULT);
    }
    errand_end(&trial.errand);
    buffer_free(&url);
    if (!trial.succeeded) {
        page_free(page);
    } else if (page->features.count > 1) {
        qsort(page->features.items, page->features.count, sizeof *page->features.items, by_id);
    }
    return trial.succeeded;
}

bool probe_finds(const struct page *page, const struct feature *feature)
{
    for (size_t i = 0; i < page->features.count; i++) {
        const struct feature *other = page->features.items[i];
        if (box_equal(feature_bounds(other), feature_bounds(feature)) &&
            text_equal(feature_properties(other), feature_properties(feature))) {
            return true;
        }
    }
    return false;
}

static void note_discovery(void *context, const struct error *error)
{
    struct probe *probe = context;
    const struct profile *profile = probe->backend->profile;
    if (error) {
        probe_note(probe, "description: %s\n", error->message);
        probe->report->is_unsafe |= profile->fault.kind != ERROR_NONE;
    } else if (!box_is_empty(profile->extent)) {
        probe_note(probe, "extent: %.9g,%.9g,%.9g,%.9g\n", profile->extent.min_x,
                   profile->extent.min_y, profile->extent.max_x, profile->extent.max_y);
    }
}

static void swap_axes(struct probe *probe)
{
    bool is_xy = probe->settings.axis_order == AXIS_ORDER_XY;
    probe->settings.axis_order = is_xy ? AXIS_ORDER_YX : AXIS_ORDER_XY;
}

static bool has_axis_setting(const struct probe *probe)
{
    return probe->settings.kind == BACKEND_OGCAPI || probe->settings.kind == BACKEND_WFS;
}

/* Some servers refuse a large limit, and some read the box the other way round. */
static bool take_sample(struct probe *probe, struct error *error)
{
    struct error later;
    size_t stated = probe->ask.profile->cap;
    const size_t limits[] = {LARGE_LIMIT,
                             stated > 0 && stated < LARGE_LIMIT ? stated : MODEST_LIMIT};
    error_format(error, ERROR_UPSTREAM, "it returned no feature; give --bbox round some");
    for (size_t turn = 0; turn < (has_axis_setting(probe) ? 2U : 1U); turn++) {
        bool answered = false;
        for (size_t i = 0; i < 2 && !answered; i++) {
            /* The modest request, the right way round, gives the most telling failure. */
            struct error *cause = turn == 0 && i == 1 ? error : &later;
            probe->ask.limit = limits[i];
            answered = probe_ask(probe, &probe->ask, &probe->sample, cause);
        }
        if (probe->sample.features.count > 0) {
            return true;
        }
        page_free(&probe->sample);
        swap_axes(probe);
    }
    return false;
}

static double asymmetry(const struct feature *feature)
{
    struct point centre = box_centre(feature_bounds(feature));
    return fabs(centre.x - centre.y);
}

static bool is_found_at_its_place(struct probe *probe, const struct feature *feature)
{
    struct ask ask = probe->ask;
    struct page page = page_empty();
    struct error ignored;
    double margin = lesser(asymmetry(feature) / 4, probe->settings.crs == CRS_LONLAT ? 0.001 : 10);
    margin = greater(margin, probe->settings.rounding * 2);
    ask.box = box_intersection(box_grow(feature_bounds(feature), margin, margin),
                               crs_world(probe->settings.crs));
    bool found = probe_ask(probe, &ask, &page, &ignored) && probe_finds(&page, feature);
    page_free(&page);
    return found;
}

static void probe_axes(struct probe *probe)
{
    const struct feature_list *features = &probe->sample.features;
    const struct feature *chosen = features->items[0];
    for (size_t i = 1; i < features->count; i++) {
        chosen = asymmetry(features->items[i]) > asymmetry(chosen) ? features->items[i] : chosen;
    }
    bool found = is_found_at_its_place(probe, chosen);
    if (!found && has_axis_setting(probe)) {
        swap_axes(probe);
        found = is_found_at_its_place(probe, chosen);
        if (!found) {
            swap_axes(probe);
        }
    }
    bool changed = probe->settings.axis_order != probe->backend->settings.axis_order;
    const char *order = probe->settings.axis_order == AXIS_ORDER_XY ? "xy" : "yx";
    probe->report->is_unsafe |= !found || changed;
    if (!found) {
        probe_note(probe, "axis order: a small box round a feature does not return it; x and y may "
                          "be swapped, the box in another system, or the rounding coarse\n");
        return;
    }
    probe_note(probe, "axis order: it reads a box %s\n",
               changed ? "the other way round" : "as it is sent");
    if (changed) {
        probe_advise(probe, "axis_order: %s\n", order);
    }
}

/* Where a reply does not say that it was cut, one of its halves will hold something new. */
static bool halves_hold_more(struct probe *probe, bool *more, struct error *error)
{
    const struct feature_list *sample = &probe->sample.features;
    struct point mean = {0, 0};
    for (size_t i = 0; i < sample->count; i++) {
        struct point centre = box_centre(feature_bounds(sample->items[i]));
        mean.x += centre.x / (double)sample->count;
        mean.y += centre.y / (double)sample->count;
    }
    /* A dialect may ask for the whole world in place of a large box that meets the extent. */
    struct profile profile = *probe->ask.profile;
    struct ask whole = probe->ask;
    profile.extent = BOX_EMPTY;
    whole.profile = &profile;
    struct ask halves[] = {whole, whole, whole, whole};
    halves[0].box.max_x = halves[1].box.min_x = mean.x;
    halves[2].box.max_y = halves[3].box.min_y = mean.y;
    for (size_t i = 0; i < 4 && !*more; i++) {
        struct page page = page_empty();
        if (!box_is_empty(halves[i].box) && !probe_ask(probe, &halves[i], &page, error)) {
            return false;
        }
        for (size_t j = 0; j < page.features.count && !*more; j++) {
            *more = box_covers(probe->ask.box, feature_bounds(page.features.items[j])) &&
                    !probe_finds(&probe->sample, page.features.items[j]);
        }
        page_free(&page);
    }
    return true;
}

static bool counts_all(struct probe *probe)
{
    struct ask ask = probe->ask;
    struct page page = page_empty();
    struct error ignored;
    ask.limit = 1;
    bool counts = !probe_ask(probe, &ask, &page, &ignored) || page.matched == probe->sample.matched;
    page_free(&page);
    return counts;
}

static bool probe_cap(struct probe *probe, struct error *error)
{
    const struct page *sample = &probe->sample;
    size_t configured = probe->settings.max_features;
    bool counted = sample->matched != FETCH_UNKNOWN;
    if (counted && sample->matched == sample->rows && !counts_all(probe)) {
        probe_note(probe, "count: it counts only the features that it sends\n");
        counted = false;
    }
    bool cut = counted ? sample->matched > sample->rows : sample->more == MORE_FOLLOWS;
    bool is_silent = !counted && sample->more == MORE_UNSAID;
    if (is_silent && !halves_hold_more(probe, &cut, error)) {
        return false;
    }
    if (!cut) {
        probe_note(probe, "cap: not reached; all %zu features came in one reply\n", sample->rows);
        return true;
    }
    bool is_own_limit = sample->rows == probe->ask.limit;
    probe_note(probe, "cap: %s%zu features, and a reply that was cut %s\n",
               is_own_limit ? "at least " : "", sample->rows,
               is_silent ? "does not say so" : "says so");
    if (configured == 0 || (configured > sample->rows && !is_own_limit)) {
        probe_advise(probe, "max_features: %zu\n", sample->rows);
        probe->report->is_unsafe |= configured > 0 && is_silent;
    }
    return true;
}

static bool choose_box(struct probe *probe, struct box where, struct error *error)
{
    struct box world = crs_world(probe->settings.crs);
    struct box extent = probe->ask.profile->extent;
    double slack = (box_width(extent) + box_height(extent)) / 100 + 0.01;
    if (!box_is_empty(where)) {
        probe->ask.box = where;
    } else if (!box_is_empty(extent)) {
        probe->ask.box = box_intersection(box_grow(extent, slack, slack), world);
    } else if (dialect_sends_limit(&probe->settings)) {
        probe->ask.box = world;
    } else {
        return error_set(error, ERROR_INVALID,
                         "its URL has no {limit}, so it is not asked for the whole world; give "
                         "--bbox round some features");
    }
    return true;
}

bool backend_probe(struct backend *backend, struct http_client *client, struct box where,
                   struct probe_report *report, struct error *error)
{
    struct probe probe = {backend, client, report, backend->settings, .sample = page_empty()};
    if (backend->store) {
        probe_note(&probe, "features: %zu\n", store_count(backend->store));
        return true;
    }
    backend_discover(backend, client, note_discovery, &probe);
    uv_run(http_client_loop(client), UV_RUN_DEFAULT);
    probe.ask = (struct ask){.settings = &probe.settings, .profile = backend->profile};
    bool probed = choose_box(&probe, where, error) && take_sample(&probe, error);
    if (probed) {
        probe_axes(&probe);
        probed = probe_cap(&probe, error) && probe_ids(&probe, error);
    }
    if (probed && !backend->dialect->is_exact) {
        probe_rounding(&probe);
        probed = probe_filters(&probe, error);
    }
    page_free(&probe.sample);
    return probed && (!(report->findings.failed || report->settings.failed) || error_memory(error));
}
