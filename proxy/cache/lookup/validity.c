/* The region that a client is told of. It is worked out only when asked for. */
#include "evr/region/exact.h"
#include "proxy/cache/core/budget.h"
#include "proxy/cache/coverage/scan.h"
#include "proxy/cache/lookup/work.h"

#include <stdlib.h>

#define QUICK_FEATURES 32

struct known_ground {
    const struct cover *cover;
    const struct filter *filter;
};

static bool search_known(void *context, struct box box, feature_visitor *visit, void *visit_context)
{
    const struct known_ground *known = context;
    return scan_box(known->cover, known->filter, box, visit, visit_context);
}

/* Covers the ground round the answer with data from the same moment as the answer's. */
static bool cover_surroundings(struct lookup_work *work, struct cover *around, double now)
{
    struct lookup *lookup = work->lookup;
    for (size_t i = 0; i < work->cover.count; i++) {
        if (!work->cover.items[i].held &&
            !entry_list_add(&work->held, &work->cover.items[i].segment->entry)) {
            return false;
        }
    }
    struct area ground = exact_region_ground(&lookup->result.answer);
    struct probe probe = work_probe(work);
    probe.now = now;
    probe.grace_s = 0;
    struct reader *reader = work_read_lock(work);
    bool covered = lookup->space->update_count == work->update_count &&
                   !(work->miss && damage_touches(&work->miss->damage, &ground)) &&
                   cover_find(around, &probe, &ground);
    cache_read_unlock(reader);
    return covered;
}

static void from_coverage(struct lookup_work *work, double now, struct validity *validity)
{
    struct cover around = {0};
    struct box *boxes = NULL;
    if (cover_surroundings(work, &around, now) && around.count > 0 &&
        (boxes = malloc(around.count * sizeof *boxes))) {
        for (size_t i = 0; i < around.count; i++) {
            boxes[i] = around.items[i].box;
            validity->expires =
                lesser(validity->expires, around.items[i].segment->entry.lifetime.expires);
        }
        struct known_ground known = {&around, work->lookup->query->filter};
        struct feature_source source = {search_known, &known, around.gaps.count > 0 ? boxes : NULL,
                                        around.count};
        validity->region = exact_region(&work->lookup->result.answer, &source);
        validity->source = EVIDENCE_COVERAGE;
    }
    free(boxes);
    cover_free(&around);
}

static void from_entry(struct lookup_work *work, struct validity *validity)
{
    struct cached_answer *found = work->found;
    validity->source = found->entry.evidence;
    validity->expires = found->entry.lifetime.expires;
    if (found->region) {
        validity->region = region_retain(found->region);
        return;
    }
    struct reader *reader = work_read_lock(work);
    struct estimate *estimate = found->drawn ? NULL : estimate_retain(found->estimate);
    validity->region = found->drawing ? region_retain(found->drawing) : NULL;
    cache_read_unlock(reader);
    if (!estimate) {
        return;
    }
    /* Drawing takes GEOS, so it is done once for each size that an estimate grows to. */
    validity->region = estimate_region(estimate, true);
    struct cache *cache = work->lookup->space->cache;
    cache_write_lock(cache);
    cached_answer_keep_drawing(found, estimate, validity->region);
    budget_enforce(cache, NULL, work->now);
    cache_write_unlock(cache);
    estimate_release(estimate);
}

bool lookup_validity_is_quick(struct lookup *lookup)
{
    struct lookup_work *work = lookup->work;
    if (work->found && !work->found->region) {
        struct reader *reader = work_read_lock(work);
        bool drawn = work->found->drawn;
        cache_read_unlock(reader);
        return drawn;
    }
    if (lookup->result.evidence != EVIDENCE_COVERAGE) {
        return true;
    }
    /* Among a few points, these regions are plain arithmetic; curves and shapes need GEOS. */
    const struct query *query = lookup->query;
    bool quick =
        lookup->result.answer.count <= QUICK_FEATURES && work->cover.count <= QUICK_FEATURES &&
        (query->kind == QUERY_WINDOW || (query->kind == QUERY_NEAREST && !isfinite(query->radius)));
    for (size_t i = 0; quick && i < work->cover.count; i++) {
        quick = !work->cover.items[i].segment->has_shapes;
    }
    return quick;
}

bool lookup_validity(struct lookup *lookup, double now, struct validity *validity)
{
    struct lookup_work *work = lookup->work;
    const struct fetch *answering = work->miss ? work->miss->answering : NULL;
    *validity = (struct validity){.expires = lookup->result.expires};
    if (!lookup->result.shareable || lookup->result.stale) {
        return false;
    }
    if (answering && answering->reply.region) {
        validity->region = region_retain(answering->reply.region);
        validity->source = EVIDENCE_UPSTREAM;
    } else if (work->found) {
        from_entry(work, validity);
    } else if (lookup->result.evidence == EVIDENCE_COVERAGE) {
        from_coverage(work, now, validity);
    }
    /* Whoever keeps the reply keeps its region too, and that may rest on older data. */
    if (validity->region) {
        lookup->result.expires = lesser(lookup->result.expires, validity->expires);
    }
    return validity->region != NULL;
}
