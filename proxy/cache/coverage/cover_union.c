/*
 * Gaps that no one segment serves, but several do together: `kind IN ('bar','cafe')` from a
 * segment of bars and one of cafes, or `price<20` from `price<10` and `price>=10`.
 */
#include "proxy/cache/coverage/cover.h"

#include "evr/base/array.h"

#include <stdlib.h>

#define MAX_CANDIDATES 64
#define MAX_RUN 16
/* Each of these bounds the work on a miss; past them, a gap stays a gap. */
#define MAX_EXAMINED 256
#define MAX_STEPS 512

struct union_search {
    struct cover *cover;
    const struct probe *probe;
    struct segment *candidates[MAX_CANDIDATES];
    size_t candidate_count;
    size_t examined;
    struct segment *run[MAX_RUN];
    const struct filter *filters[MAX_RUN];
    size_t steps;
    struct box_list gaps; /* that remain */
};

static bool consider(void *context, const struct rtree_entry *found)
{
    struct union_search *search = context;
    const struct probe *probe = search->probe;
    struct segment *segment = found->item;
    const struct scope *scope = segment->provenance.scope;
    if (text_equal(scope->partition, probe->partition) &&
        lifetime_allows(segment->entry.lifetime, probe->now, 0) &&
        !box_is_empty(box_list_bounds(&search->cover->gaps, segment->entry.box)) &&
        scope_has_properties(scope, probe->query) && ++search->examined <= MAX_EXAMINED &&
        filter_may_overlap(probe->query->filter, scope->filter)) {
        search->candidates[search->candidate_count++] = segment;
    }
    return search->candidate_count < MAX_CANDIDATES && search->examined < MAX_EXAMINED;
}

/* A segment must add something to the run, and be able to test the filters before it. */
static bool can_extend(const struct union_search *search, size_t length, const struct scope *scope)
{
    for (size_t i = 0; i < length; i++) {
        if (scope_has_filter(scope, search->filters[i]) ||
            !filter_is_served_by(search->filters[i], scope->selection)) {
            return false;
        }
    }
    return length < MAX_RUN;
}

static bool add_run(struct union_search *search, struct box box, size_t length)
{
    for (uint32_t i = 0; i < length; i++) {
        struct piece piece = {box, search->run[i], .place = i, .shared = true};
        if (!cover_add_piece(search->cover, search->probe, piece)) {
            return false;
        }
    }
    return true;
}

/* The first `length` of the run cover the box but are not enough; candidates from `next` may help.
 */
static bool complete(struct union_search *search, struct box box, size_t length, size_t next)
{
    while (next < search->candidate_count &&
           !(box_intersects(search->candidates[next]->entry.box, box) &&
             can_extend(search, length, search->candidates[next]->provenance.scope))) {
        next++;
    }
    if (next == search->candidate_count || ++search->steps > MAX_STEPS) {
        return array_push(&search->gaps, box);
    }
    struct segment *segment = search->candidates[next];
    struct box inside = box_intersection(box, segment->entry.box);
    search->run[length] = segment;
    search->filters[length] = segment->provenance.scope->filter;
    bool sound = filter_implies_any(search->probe->query->filter, search->filters, length + 1)
                     ? add_run(search, inside, length + 1)
                     : complete(search, inside, length + 1, next + 1);
    struct box outside[4];
    size_t count = box_subtract(box, inside, outside);
    for (size_t i = 0; sound && i < count; i++) {
        sound = complete(search, outside[i], length, next + 1);
    }
    return sound;
}

bool cover_by_unions(struct cover *cover, const struct probe *probe)
{
    struct union_search search = {.cover = cover, .probe = probe};
    struct box open = box_list_bounds(&cover->gaps, crs_world(probe->space->settings.crs));
    rtree_search(&probe->space->grounds, open, consider, &search);
    if (search.candidate_count < 2) {
        return true;
    }
    size_t before = cover->count;
    bool sound = true;
    for (size_t i = 0; sound && i < cover->gaps.count; i++) {
        sound = complete(&search, cover->gaps.items[i], 0, 0);
    }
    /* A search in vain has only chopped the gaps up. */
    struct box_list unused = search.gaps;
    if (cover->count > before) {
        unused = cover->gaps;
        cover->gaps = search.gaps;
    }
    free(unused.items);
    return sound;
}
