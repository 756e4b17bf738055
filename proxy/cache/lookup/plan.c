/* Turns a lookup's gaps into fetches: others' that are under way, amendments, then new boxes. */
#include "evr/base/array.h"
#include "proxy/cache/coverage/amend.h"
#include "proxy/cache/lookup/work.h"

#include <stdlib.h>

#define MAX_REPLY_FEATURES 50000
#define MAX_FETCHES_PER_ROUND 32
#define MAX_REMAINDER_BOXES 8
/* Until the cache has seen some. */
#define ASSUMED_FEATURE_BYTES 300
/* A guess may bring this many times what was expected before it is given up. */
#define TOLERANCE 3
/* With no idea of the density, fetch this many footprints across, or look this far. */
#define BLIND_FOOTPRINTS 4
#define BLIND_RADIUS_M 1000
/* After this many guesses that brought too much, stop fetching ahead; then stop guessing. */
#define MAX_OVERSHOOTS_AHEAD 3
#define MAX_OVERSHOOTS 8

struct plan {
    struct lookup_work *work;
    const struct survey *survey;
    struct scope *scope;
    uint64_t scope_hash;
    size_t cap;
    size_t target;
    bool ahead;
};

size_t plan_reply_cap(const struct lookup_work *work)
{
    size_t cap = work->lookup->options.backend.max_features;
    return cap > 0 && cap < MAX_REPLY_FEATURES ? cap : MAX_REPLY_FEATURES;
}

static double spacing_near(const struct plan *plan, struct box box)
{
    const struct space *space = plan->work->lookup->space;
    return density_spacing(&space->density, space->settings.crs, plan->scope_hash, box);
}

/* How far to look for nearest neighbours while there are too few candidates. */
static double guess_radius(const struct plan *plan, double covered)
{
    const struct query *query = plan->work->lookup->query;
    struct miss *miss = plan->work->miss;
    bool lonlat = query->crs == CRS_LONLAT;
    double spacing = spacing_near(plan, box_at(query->position)) * (lonlat ? METRES_PER_DEGREE : 1);
    double radius = spacing * sqrt((double)query_nearest_count(query));
    if (spacing == 0) {
        /* Planar units could be anything; a cut reply for the world will show the scale. */
        radius = lonlat ? BLIND_RADIUS_M : INFINITY;
    }
    /* Each empty round widens faster than the last, so that even the world takes few. */
    radius = greater(greater(radius, covered), miss->search_radius * miss->search_growth);
    miss->search_growth = greater(4, miss->search_growth * miss->search_growth / 2);
    return miss->search_radius = lesser(radius, query->radius);
}

static bool widen_guess(const struct plan *plan, struct survey *survey)
{
    struct lookup_work *work = plan->work;
    const struct query *query = work->lookup->query;
    double covered =
        box_height(survey->area.parts[0]) / 2 * (query->crs == CRS_LONLAT ? METRES_PER_DEGREE : 1);
    struct survey known = *survey;
    double bound = work->miss->search_bound;
    double radius = isfinite(bound) ? bound : guess_radius(plan, covered);
    survey->reach = lesser(survey->reach, bound);
    survey->area = area_around(query->crs, box_at(query->position), radius);
    if (!isfinite(bound)) {
        survey->area = area_union(&survey->area, &known.area);
    }
    if (!survey_cover(work, survey)) {
        return false;
    }
    if (work->cover.gaps.count > 0) {
        return true;
    }
    /* The features that set the bound have gone since. */
    work->miss->search_bound = INFINITY;
    *survey = known;
    return survey_cover(work, survey);
}

/* The pieces in hand must not be evicted while the rest is fetched, or a tiny cache never ends. */
static bool hold_pieces(struct lookup_work *work)
{
    const struct segment *last = NULL;
    for (size_t i = 0; i < work->cover.count; i++) {
        const struct piece *piece = &work->cover.items[i];
        if (!piece->held && !piece->shared && piece->segment != last) {
            last = piece->segment;
            if (!entry_list_add(&work->held, &piece->segment->entry)) {
                return false;
            }
            entry_use(&piece->segment->entry, work->use);
            work->miss->span = area_union(&work->miss->span, &(struct area){{last->entry.box}, 1});
        }
    }
    return true;
}

/* Takes out of `gaps` what running fetches will bring, and waits for them if `joining`. */
static bool subtract_running(struct lookup_work *work, struct box_list *gaps, bool joining)
{
    const struct lookup *lookup = work->lookup;
    struct fetch *fetch;
    LIST_FOREACH(fetch, &lookup->space->fetches, link)
    {
        if (fetch->request.kind != FETCH_BOX || !fetch->stores || fetch->amended) {
            continue;
        }
        struct box wanted = box_list_bounds(gaps, fetch_box(fetch));
        if (!box_is_empty(wanted) && !damage_touches_box(&fetch->damage, wanted) &&
            scope_serves(fetch->scope, lookup->options.partition, lookup->query) &&
            ((joining && !work_join(work, fetch)) || !box_list_subtract(gaps, fetch_box(fetch)))) {
            return false;
        }
    }
    return true;
}

static struct fetch *new_box_fetch(const struct plan *plan, struct scope *scope, struct box box,
                                   size_t limit)
{
    struct lookup_work *work = plan->work;
    struct space *space = work->lookup->space;
    struct query query = query_of(QUERY_BOX, space->settings.crs);
    query.box = (struct area){{box}, 1};
    query.filter = scope->filter;
    query.properties = scope->selection;
    query.limit = limit;
    query.client = work->lookup->query->client;
    struct fetch *fetch = fetch_new(space, FETCH_BOX, &query, work->now);
    if (!fetch) {
        return NULL;
    }
    fetch->scope = scope_retain(scope);
    fetch->stores = work->stores && work_uses_coverage(work);
    fetch->result_box = box_union(box, plan->survey->area.parts[0]);
    fetch->first = work->miss->first;
    work->miss->first = fetch->first ? fetch->first : fetch;
    fetch_retain(work->miss->first);
    return fetch;
}

static bool start_amendment(const struct plan *plan, struct segment *segment)
{
    struct lookup_work *work = plan->work;
    struct scope *scope = amend_scope(segment, work->lookup->query);
    struct fetch *fetch = scope ? new_box_fetch(plan, scope, segment->entry.box, plan->cap) : NULL;
    scope_release(scope);
    if (fetch) {
        entry_retain(&segment->entry);
        fetch->amended = segment;
    }
    work->lookup->result.outcome = OUTCOME_PARTIAL;
    return work_start(work, fetch) && box_list_subtract(&work->cover.gaps, segment->entry.box);
}

static bool start_amendments(const struct plan *plan)
{
    struct lookup_work *work = plan->work;
    struct probe probe = work_probe(work);
    struct segment *found[MAX_AMENDMENTS];
    size_t count = work->miss->has_amended ? 0 : amend_find(&probe, &work->cover.gaps, found);
    work->miss->has_amended |= count > 0;
    for (size_t i = 0; i < count; i++) {
        if (!box_is_empty(box_list_bounds(&work->cover.gaps, found[i]->entry.box)) &&
            !start_amendment(plan, found[i])) {
            return false;
        }
    }
    return true;
}

static bool look_ahead(const struct plan *plan, struct box need, double spacing, struct box *box)
{
    struct lookup_work *work = plan->work;
    enum crs crs = work->lookup->space->settings.crs;
    double side = spacing > 0
                      ? spacing * sqrt((double)plan->target)
                      : grid_side(crs, need) * (plan->survey->guessing ? 1 : BLIND_FOOTPRINTS);
    struct area surroundings = {{planner_surroundings(crs, need, side)}, 1};
    struct probe probe = work_probe(work);
    struct cover around = {0};
    bool sound =
        cover_find(&around, &probe, &surroundings) && subtract_running(work, &around.gaps, false);
    *box = sound ? planner_place(crs, need, side, &around.gaps) : need;
    cover_free(&around);
    return sound;
}

/* A box that is partly a guess gets a limit, so that a wrong guess costs little. */
static size_t limit_for(const struct plan *plan, struct box tile, struct box need, double spacing)
{
    const struct query *query = plan->work->lookup->query;
    if ((box_covers(need, tile) && !plan->survey->guessing) ||
        plan->work->miss->overshoots >= MAX_OVERSHOOTS) {
        return plan->cap;
    }
    double expected =
        greater((double)plan->target, plan->survey->guessing ? 4 * (double)query->k : 0);
    if (spacing > 0 && !plan->survey->guessing) {
        expected =
            greater(expected, box_size(tile) * grid_aspect(query->crs, tile) / spacing / spacing);
    }
    return (size_t)lesser(TOLERANCE * expected, (double)plan->cap);
}

static bool start_boxes(const struct plan *plan, struct box need)
{
    struct lookup_work *work = plan->work;
    double spacing = spacing_near(plan, need);
    struct box box = need;
    if (plan->ahead && !look_ahead(plan, need, spacing, &box)) {
        return false;
    }
    size_t waits = work->miss->waits.count;
    struct tiling tiling = {.crs = work->lookup->space->settings.crs,
                            .gaps = &work->cover.gaps,
                            .overflows = &work->miss->overflows,
                            .max_tiles =
                                waits < MAX_FETCHES_PER_ROUND ? MAX_FETCHES_PER_ROUND - waits : 0};
    /* The density may be known for only a corner of a large box, so it splits one only so far. */
    double size = box_size(box) * grid_aspect(tiling.crs, box);
    double fitting = spacing * spacing * (double)plan->cap;
    tiling.max_size =
        spacing > 0 && !plan->survey->guessing && size < 16 * fitting ? fitting : INFINITY;
    struct box_list tiles = {0};
    bool sound = planner_tile(&tiling, box, &tiles);
    for (size_t i = 0; sound && i < tiles.count; i++) {
        bool hopeless = planner_is_hopeless(&tiling, tiles.items[i]);
        struct box tile = hopeless ? box_list_bounds(tiling.gaps, tiles.items[i]) : tiles.items[i];
        size_t limit = hopeless ? MAX_REPLY_FEATURES : limit_for(plan, tile, need, spacing);
        struct fetch *fetch = new_box_fetch(plan, plan->scope, tile, limit);
        if (fetch) {
            fetch->request.exhaustive = hopeless;
        }
        sound = work_start(work, fetch);
    }
    free(tiles.items);
    return sound;
}

static bool start_remainder(const struct plan *plan)
{
    const struct area *area = &plan->survey->area;
    const struct box_list *gaps = &plan->work->cover.gaps;
    /* One request for the gaps' bounds beats several, unless bytes are what counts. */
    bool thrifty =
        !plan->work->lookup->space->settings.fetch_ahead || plan->work->lookup->options.seeding;
    bool bare =
        (thrifty && gaps->count <= MAX_REMAINDER_BOXES) || plan->work->miss->overflows.count > 0;
    for (size_t i = 0; i < (bare ? gaps->count : area->count); i++) {
        struct box need = bare ? gaps->items[i] : box_list_bounds(gaps, area->parts[i]);
        struct plan own = *plan;
        own.ahead = plan->ahead && !bare;
        if (!box_is_empty(need) && !start_boxes(&own, need)) {
            return false;
        }
    }
    return true;
}

static bool begin_plan(struct plan *plan, struct lookup_work *work, const struct survey *survey)
{
    const struct lookup *lookup = work->lookup;
    const struct lookup_options *options = &lookup->options;
    const struct cache *cache = lookup->space->cache;
    size_t per_feature =
        cache->pool.count > 0 ? cache->pool.bytes / cache->pool.count : ASSUMED_FEATURE_BYTES;
    *plan = (struct plan){
        .work = work,
        .survey = survey,
        .scope =
            scope_new(options->partition, options->backend_filters ? lookup->query->filter : NULL,
                      options->backend.selects_properties ? lookup->query->properties : NULL),
        .cap = plan_reply_cap(work),
        .ahead = work->stores && work_uses_coverage(work) && lookup->space->settings.fetch_ahead &&
                 !options->seeding && work->miss->overshoots < MAX_OVERSHOOTS_AHEAD,

    };
    plan->target = planner_target(cache->settings.max_bytes / per_feature, pace_share(&cache->pace),
                                  plan->cap);
    if (!plan->scope) {
        return false;
    }
    plan->scope_hash = scope_hash(options->partition, plan->scope->filter, cache->seed);
    return filter_add_properties(lookup->query->filter, &plan->scope->selection);
}

bool plan_fetches(struct lookup_work *work, struct survey *survey, struct error *error)
{
    struct plan plan = {0};
    /* Another thread may have stored or changed something since the survey. */
    bool sound = work_enlist(work) && begin_plan(&plan, work, survey) && survey_cover(work, survey);
    if (sound && survey->guessing && work->cover.gaps.count > 0) {
        sound = widen_guess(&plan, survey);
    }
    sound = sound && hold_pieces(work) &&
            (!work_may_join(work) || subtract_running(work, &work->cover.gaps, true)) &&
            start_amendments(&plan) && start_remainder(&plan);
    scope_release(plan.scope);
    return sound || error_memory(error);
}
