/* Asks for a box, and judges whether the reply is all that it holds. */
#include "evr/base/array.h"
#include "upstream/backends/harvest.h"

/* A server is taken to be able to send two rows: nothing could show a collection of one whole. */
#define LEAST_CAP 2

static size_t smaller(size_t a, size_t b)
{
    return a < b ? a : b;
}

static struct box grow_within_world(const struct ask *ask, struct box box, double by)
{
    return box_intersection(box_grow(box, by, by), crs_world(ask->settings->crs));
}

static size_t choose_limit(const struct harvest *harvest)
{
    const struct dialect *dialect = harvest->backend->dialect;
    if (!dialect_sends_limit(harvest->ask.settings)) {
        return SIZE_MAX;
    }

    /* A cap that was only inferred may be too low, and asking for no more would never show it. */
    bool wants_all = harvest->exhaustive || harvest->query.limit >= harvest->backend->whole_limit;
    size_t worth = wants_all ? BACKEND_MAX_ROWS : harvest->query.limit;
    worth = smaller(worth, BACKEND_MAX_ROWS);
    /* Room for more than is wanted, or a reply of just that many could not be told from a cut one.
     */
    size_t room = dialect->is_exact ? 0 : dialect->thins_replies ? worth : 1;
    return smaller(dialect_largest_limit(&harvest->ask), worth > 0 ? worth + room : 1);
}

void harvest_plan_box(struct harvest *harvest)
{
    struct ask *ask = &harvest->ask;
    const struct query *query = &harvest->query;
    ask->box = query->box.parts[0];
    if (!harvest->backend->dialect->is_exact) {
        /* The server chooses by the true coordinates, and answers are exact on the printed ones. */
        ask->box = grow_within_world(ask, ask->box, 1.5 * dialect_rounding(ask->settings));
    }
    ask->limit = choose_limit(harvest);
    ask->ordered = harvest->exhaustive;
    ask->filter = backend_takes_filter(harvest->backend, query->filter) ? query->filter : NULL;
    ask->properties = query->properties;
}

static bool says_nothing(const struct page *page)
{
    return page->matched == FETCH_UNKNOWN && page->more == MORE_UNSAID;
}

static struct cap_reading record(struct harvest *harvest, struct cap_reading seen, double now)
{
    if (harvest->is_personal) {
        return cap_gauge_record(&harvest->own_gauge, seen, now);
    }
    struct cap_reading reading = cap_gauge_record(&harvest->backend->gauge, seen, now);
    backend_revise_traits(harvest->backend);
    return reading;
}

static struct cap_reading observe(struct harvest *harvest, const struct page *page, double now)
{
    bool counted = page->matched != FETCH_UNKNOWN;
    bool cut =
        counted ? page->matched > harvest->ask.offset + page->rows : page->more == MORE_FOLLOWS;
    struct cap_reading seen = {
        .largest = page->rows,
        .topped = cut && page->rows > 0 && page->rows < harvest->ask.limit,
        .certifies = counted || page->more == MORE_NONE,
    };
    return record(harvest, seen, now);
}

/*
 * Some servers, pygeoapi over a CSV file for one, count only what they send. Until a server has
 * counted more, its count proves nothing for a reply as long as a cap is, or as caps tend to be.
 */
static void weigh_count(struct harvest *harvest, struct page *page)
{
    struct backend *backend = harvest->backend;
    if (page->matched == FETCH_UNKNOWN || backend->counts_all || backend->dialect->is_exact) {
        return;
    }
    bool is_round = harvest->ask.settings->max_features == 0 && page->rows % 10 == 0;
    if (page->matched > page->rows) {
        backend->counts_all = true;
    } else if (page->rows >= harvest->ask.limit || (page->rows > 0 && is_round)) {
        page->matched = FETCH_UNKNOWN;
        harvest->doubted_count |= harvest->pages == 0;
    }
}

static void note_world_count(const struct harvest *harvest, const struct page *page)
{
    const struct ask *ask = &harvest->ask;
    if (!harvest->is_personal && !ask->filter && harvest->pages == 0 &&
        box_covers(ask->box, crs_world(ask->settings->crs))) {
        harvest->backend->world_count = page->matched;
        harvest->backend->has_world_count = true;
    }
}

static bool is_short_of(const struct harvest *harvest, size_t rows, size_t cap)
{
    return harvest->backend->dialect->thins_replies ? rows <= cap / 2 : rows < cap;
}

/* The most rows that the server is known to send for this request, if there are so many. */
static size_t known_room(const struct harvest *harvest, struct cap_reading reading)
{
    size_t cap = harvest->ask.settings->max_features;
    cap = cap ? cap : reading.largest > LEAST_CAP ? reading.largest : LEAST_CAP;
    return smaller(cap, harvest->ask.limit);
}

/* Of a page that was gathered. */
static bool is_last(const struct harvest *harvest, const struct page *page,
                    struct cap_reading reading)
{
    size_t matched = page->matched != FETCH_UNKNOWN ? page->matched : harvest->reply.matched;
    if (matched != FETCH_UNKNOWN) {
        return harvest->rows == matched;
    }
    if (page->more != MORE_UNSAID) {
        return page->more == MORE_NONE;
    }
    size_t room = known_room(harvest, reading);
    /* The margin guards against a loss that only a smaller box could avoid. */
    return harvest->exhaustive ? page->rows < room : is_short_of(harvest, page->rows, room);
}

/*
 * The reply is as long as any so far, so it may have been cut. A wider box that brings more rows
 * shows that it was not. False if there is no wider one to try.
 */
static bool widen(struct harvest *harvest)
{
    static const double reaches[] = {2, 16, 256, INFINITY}; /* in sides of the box */
    struct ask wider = harvest->ask;
    /* The whole world is no fit request for a server that cannot be told a limit. */
    size_t tries = ARRAY_LENGTH(reaches) - (wider.limit == SIZE_MAX);
    if (harvest->widenings >= tries) {
        return false;
    }
    double side = greater(box_width(wider.box), box_height(wider.box));
    wider.box = grow_within_world(&wider, wider.box, side * reaches[harvest->widenings++]);
    wider.filter = NULL;
    if (box_equal(wider.box, crs_world(wider.settings->crs))) {
        harvest->widenings = tries;
    }
    harvest->is_widening = true;
    return harvest_aim(harvest, &wider);
}

static enum harvest_step go_on_or_give_up(struct harvest *harvest, const char *next,
                                          bool is_short_page, struct error *error)
{
    if (!harvest->exhaustive && !is_short_page) {
        harvest->reply.cut = true;
        return HARVEST_DONE;
    }
    return harvest_turn_page(harvest, next, error) ? HARVEST_AGAIN : HARVEST_FAILED;
}

static enum harvest_step judge_wider(struct harvest *harvest, struct cap_reading reading,
                                     double now, struct error *error)
{
    struct page first = {.rows = harvest->rows, .matched = FETCH_UNKNOWN};
    harvest->is_widening = false;
    if ((harvest->doubted_count && harvest->backend->counts_all) ||
        is_last(harvest, &first, reading)) {
        return HARVEST_DONE;
    }
    if (!reading.topped && widen(harvest)) {
        return HARVEST_AGAIN;
    }
    reading.topped = true;
    record(harvest, reading, now);
    return go_on_or_give_up(harvest, NULL, false, error);
}

enum harvest_step harvest_judge_box(struct harvest *harvest, struct page *page,
                                    const struct http_response *response, double now,
                                    struct error *error)
{
    weigh_count(harvest, page);
    struct cap_reading reading = observe(harvest, page, now);
    if (harvest->is_widening) {
        return judge_wider(harvest, reading, now, error);
    }
    note_world_count(harvest, page);
    if (!harvest_check_page(harvest, page, error) ||
        !harvest_gather(harvest, page, response, error)) {
        return HARVEST_FAILED;
    }
    if (is_last(harvest, page, reading)) {
        return HARVEST_DONE;
    }
    if (page->rows == 0 && harvest->exhaustive) {
        error_format(error, ERROR_UPSTREAM,
                     "the backend says that there are more features, but its page is empty");
        return HARVEST_FAILED;
    }
    bool could_learn = harvest->pages == 1 && says_nothing(page) && !reading.topped &&
                       harvest->ask.settings->max_features == 0 &&
                       is_short_of(harvest, page->rows, harvest->ask.limit);
    if (could_learn && widen(harvest)) {
        return HARVEST_AGAIN;
    }
    /* Some servers link to a next page until one is empty. Splitting the box would never end. */
    bool is_short_page = harvest->pages == 1 && page->next && page->matched == FETCH_UNKNOWN &&
                         page->rows > 0 && page->rows < known_room(harvest, reading);
    return go_on_or_give_up(harvest, page->next, is_short_page, error);
}
