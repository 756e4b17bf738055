/* Asks for a box, and judges whether the reply is all that it holds. */
#include "evr/base/array.h"
#include "upstream/backends/harvest.h"

/* A server is taken to be able to send two rows: nothing could show a collection of one whole. */
#define LEAST_CAP 2
#define MAX_NUDGES 3
/* More than this many features within a rounding step of a box's edge are unlikely. */
#define MAX_EDGE_FEATURES 4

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

/* Whether a count that equals the rows sent might be all that the server bothered to count. */
static bool may_hide_a_cut(struct harvest *harvest, size_t rows, double now)
{
    if (rows >= harvest->ask.limit) {
        return harvest->backend->counting == COUNTING_UNTRIED;
    }
    return harvest->ask.settings->max_features == 0 && dialect_sends_limit(harvest->ask.settings) &&
           rows >= record(harvest, (struct cap_reading){0}, now).largest;
}

/*
 * Some servers, pygeoapi over a CSV file for one, count only what they send. GeoServer counts past
 * the limit that it was asked for, but not past a layer's own. So the count is set aside for a
 * reply that may have met either. True if it is to be tried.
 */
static bool doubt_count(struct harvest *harvest, struct page *page, double now)
{
    struct backend *backend = harvest->backend;
    if (page->matched == FETCH_UNKNOWN || backend->dialect->is_exact) {
        return false;
    }
    if (page->matched > page->rows) {
        backend->counting = COUNTING_ALL;
        return false;
    }
    bool counts_sent = backend->counting == COUNTING_SENT;
    bool doubted = !counts_sent && harvest->pages == 0 && page->rows >= LEAST_CAP &&
                   may_hide_a_cut(harvest, page->rows, now);
    if (doubted || counts_sent) {
        page->matched = FETCH_UNKNOWN;
    }
    return doubted;
}

/* Asks for one row of the same box: a true count stays as it was. */
static enum harvest_step try_count(struct harvest *harvest)
{
    struct ask one = harvest->ask;
    one.limit = 1;
    harvest->is_proving = harvest->tries_count = true;
    harvest_aim(harvest, &one);
    return HARVEST_AGAIN;
}

static void note_world_count(const struct harvest *harvest, size_t matched)
{
    const struct ask *ask = &harvest->ask;
    if (!harvest->is_personal && !ask->filter &&
        box_covers(ask->box, crs_world(ask->settings->crs))) {
        harvest->backend->world_count = matched;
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
    harvest->is_proving = true;
    return harvest_aim(harvest, &wider);
}

/*
 * MapServer counts a feature that lies within a rounding step of the box's edge, but may not send
 * it. No smaller box would cure that; moving the edges does.
 */
static bool nudge_edges(struct harvest *harvest, const struct page *page)
{
    struct ask *ask = &harvest->ask;
    if (harvest->backend->dialect->is_exact || harvest->exhaustive || harvest->pages > 0 ||
        harvest->nudges == MAX_NUDGES || page->matched == FETCH_UNKNOWN ||
        page->matched <= page->rows || page->matched - page->rows > MAX_EDGE_FEATURES ||
        page->rows >=
            known_room(harvest, cap_gauge_read(harvest->is_personal ? &harvest->own_gauge
                                                                    : &harvest->backend->gauge))) {
        return false;
    }
    ask->box = grow_within_world(ask, ask->box, 3 * dialect_rounding(ask->settings));
    harvest->nudges++;
    return harvest_aim(harvest, ask);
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

static bool could_learn(const struct harvest *harvest, struct cap_reading reading)
{
    return !reading.topped && harvest->ask.settings->max_features == 0 &&
           is_short_of(harvest, harvest->rows, harvest->ask.limit);
}

/* After a request that was to prove the first reply whole. */
static enum harvest_step judge_again(struct harvest *harvest, struct cap_reading reading,
                                     double now, struct error *error)
{
    struct page first = {.rows = harvest->rows, .matched = FETCH_UNKNOWN};
    harvest->is_proving = false;
    if (is_last(harvest, &first, reading)) {
        return HARVEST_DONE;
    }
    if (could_learn(harvest, reading)) {
        if (widen(harvest)) {
            return HARVEST_AGAIN;
        }
        reading.topped = true;
        record(harvest, reading, now);
    }
    return go_on_or_give_up(harvest, NULL, false, error);
}

static enum harvest_step judge_count(struct harvest *harvest, const struct page *page, double now,
                                     struct error *error)
{
    bool is_true = page->matched != FETCH_UNKNOWN && page->matched > page->rows;
    harvest->tries_count = false;
    harvest->backend->counting = is_true ? COUNTING_ALL : COUNTING_SENT;
    if (!is_true || page->matched < harvest->rows) {
        return judge_again(harvest, record(harvest, (struct cap_reading){0}, now), now, error);
    }
    bool cut = page->matched > harvest->rows;
    struct cap_reading seen = {.largest = harvest->rows,
                               .topped = cut && harvest->rows < harvest->ask.limit,
                               .certifies = true};
    record(harvest, seen, now);
    note_world_count(harvest, page->matched);
    harvest->is_proving = false;
    harvest->reply.matched = page->matched;
    return cut ? go_on_or_give_up(harvest, NULL, false, error) : HARVEST_DONE;
}

/* Of a page that was gathered, and is not known to be the last. */
static enum harvest_step judge_unfinished(struct harvest *harvest, const struct page *page,
                                          struct cap_reading reading, struct error *error)
{
    if (page->rows == 0 && harvest->exhaustive) {
        error_format(error, ERROR_UPSTREAM,
                     "the backend says that there are more features, but its page is empty");
        return HARVEST_FAILED;
    }
    if (harvest->pages == 1 && says_nothing(page) && could_learn(harvest, reading) &&
        widen(harvest)) {
        return HARVEST_AGAIN;
    }
    /* Some servers link to a next page until one is empty. Splitting the box would never end. */
    bool is_short_page = harvest->pages == 1 && page->next && page->matched == FETCH_UNKNOWN &&
                         page->rows > 0 && page->rows < known_room(harvest, reading);
    return go_on_or_give_up(harvest, page->next, is_short_page, error);
}

enum harvest_step harvest_judge_box(struct harvest *harvest, struct page *page,
                                    const struct http_response *response, double now,
                                    struct error *error)
{
    if (harvest->tries_count) {
        return judge_count(harvest, page, now, error);
    }
    if (!harvest->is_proving && nudge_edges(harvest, page)) {
        return HARVEST_AGAIN;
    }
    bool doubted = doubt_count(harvest, page, now);
    struct cap_reading reading = observe(harvest, page, now);
    if (harvest->is_proving) {
        return judge_again(harvest, reading, now, error);
    }
    if (harvest->pages == 0) {
        note_world_count(harvest, page->matched);
    }
    if (!harvest_check_page(harvest, page, error) ||
        !harvest_gather(harvest, page, response, error)) {
        return HARVEST_FAILED;
    }
    if (is_last(harvest, page, reading)) {
        return HARVEST_DONE;
    }
    return doubted ? try_count(harvest) : judge_unfinished(harvest, page, reading, error);
}
