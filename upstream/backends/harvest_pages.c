/* Checks that a page belongs to its fetch, and finds the next. */
#include "upstream/backends/harvest.h"
#include "upstream/http/url.h"

#include <stdlib.h>

#define MAX_PAGES 500

/* A server may choose by envelopes, or in another projection, and so overshoot the box a little. */
#define NEAR_DEGREES 0.01
#define NEAR_PLANAR 100

static struct box surroundings(const struct ask *ask)
{
    double least = ask->settings->crs == CRS_LONLAT ? NEAR_DEGREES : NEAR_PLANAR;
    double by = greater(least, greater(box_width(ask->box), box_height(ask->box)));
    return box_grow(ask->box, by, by);
}

static size_t count_within(const struct feature_list *features, struct box box)
{
    size_t count = 0;
    for (size_t i = 0; i < features->count; i++) {
        count += box_intersects(feature_bounds(features->items[i]), box);
    }
    return count;
}

/* Features from afar do no harm in a first page, unless they show that the box was misread. */
static bool check_places(const struct harvest *harvest, const struct page *page,
                         struct error *error)
{
    const struct ask *ask = &harvest->ask;
    const struct feature_list *features = &page->features;
    struct box near = surroundings(ask);
    size_t near_count = count_within(features, near);
    if (near_count == features->count) {
        return true;
    }
    if (harvest->pages > 0) {
        return error_set(error, ERROR_UPSTREAM,
                         "page %zu of the backend's reply has features far outside the box",
                         harvest->pages + 1);
    }
    struct box asked = box_grow(ask->box, NEAR_DEGREES, NEAR_DEGREES);
    struct box swapped = {asked.min_y, asked.min_x, asked.max_y, asked.max_x};
    if (count_within(features, swapped) == features->count &&
        count_within(features, ask->box) == 0) {
        return error_set(error, ERROR_UPSTREAM,
                         "the backend's features lie outside the box: it reads x and y the other "
                         "way round (axis_order), or ignores the box");
    }
    return ask->settings->crs == CRS_LONLAT || near_count > 0 ||
           error_set(error, ERROR_UPSTREAM,
                     "the backend's features lie far from the box, as if in another system (srs)");
}

static struct text identity_of(const struct feature *feature)
{
    struct text id = feature_id(feature);
    return id.bytes ? id : feature_json(feature);
}

static bool was_seen(const struct table *seen, const struct feature *feature)
{
    struct text identity = identity_of(feature);
    uint64_t hash = table_hash(identity, 0);
    size_t probe = 0;
    const struct feature *other = table_find(seen, hash, &probe);
    while (other && !text_equal(identity, identity_of(other))) {
        other = table_find(seen, hash, &probe);
    }
    return other != NULL;
}

bool harvest_check_page(struct harvest *harvest, const struct page *page, struct error *error)
{
    if (!check_places(harvest, page, error)) {
        return false;
    }
    if (harvest->pages == 0) {
        return true;
    }
    size_t first_count = harvest->reply.matched;
    if (page->version != harvest->reply.version ||
        (first_count != FETCH_UNKNOWN && page->matched != FETCH_UNKNOWN &&
         page->matched != first_count)) {
        return error_set(error, ERROR_UPSTREAM, "the backend's data changed between two pages");
    }
    /* Pages that repeat one feature have skipped another. */
    for (size_t i = 0; i < page->features.count; i++) {
        if (was_seen(&harvest->seen, page->features.items[i])) {
            return error_set(error, ERROR_UPSTREAM,
                             "the backend's pages repeat features, so it cannot deliver more than "
                             "%zu at one place; raise its cap",
                             harvest->rows);
        }
    }
    return true;
}

static bool remember_features(struct harvest *harvest)
{
    const struct feature_list *features = &harvest->reply.features;
    for (size_t i = harvest->seen.count; i < features->count; i++) {
        struct feature *feature = features->items[i];
        if (!table_insert(&harvest->seen, table_hash(identity_of(feature), 0), feature)) {
            return false;
        }
    }
    return true;
}

/* MapServer's link leaves the box out. One with a cursor in place of both may still be right. */
static bool loses_box(const char *link)
{
    return url_parameter(link, "offset").bytes && !url_parameter(link, "bbox").bytes;
}

static bool follow(struct harvest *harvest, const char *link, struct error *error)
{
    const char *base = buffer_string(&harvest->url);
    char *url = base ? url_resolve(base, link, error) : NULL;
    if (!url) {
        return base && error->kind != ERROR_MEMORY
                   ? error_set(error, ERROR_UPSTREAM, "the backend's next link is not a URL")
                   : error_memory(error);
    }
    harvest->url.length = 0;
    buffer_append_string(&harvest->url, url);
    free(url);
    return true;
}

bool harvest_turn_page(struct harvest *harvest, const char *next, struct error *error)
{
    if (harvest->pages >= MAX_PAGES || harvest->rows >= BACKEND_MAX_ROWS) {
        return error_set(error, ERROR_TOO_LARGE,
                         "one place has over %d features, or over %d of the backend's pages",
                         BACKEND_MAX_ROWS, MAX_PAGES);
    }
    if (!remember_features(harvest)) {
        return error_memory(error);
    }
    harvest->ask.offset = harvest->rows;
    if (next && !loses_box(next)) {
        return follow(harvest, next, error);
    }
    return harvest_aim(harvest, &harvest->ask) ||
           error_set(error, ERROR_UPSTREAM,
                     "the backend may have cut its reply at %zu features that lie at one place, "
                     "and it has no paging; raise its cap, and state it as max_features",
                     harvest->rows);
}
