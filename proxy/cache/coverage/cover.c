#include "proxy/cache/coverage/cover.h"

#include "evr/base/array.h"
#include "proxy/cache/coverage/layer.h"

#include <stdlib.h>

/*
 * The work is segments times gaps, and it is done under a lock. Past these bounds, stored segments
 * are left unused, which only makes the remainder larger.
 */
#define MAX_GAPS 512
#define MAX_VERDICTS 256

struct search {
    struct cover *cover;
    const struct probe *probe;
    double grace_s;
    bool failed;
    /* Neighbouring segments mostly share a scope, so the last verdict is kept. */
    const struct scope *judged;
    bool serves;
    size_t verdicts;
};

bool cover_add_piece(struct cover *cover, const struct probe *probe, struct piece piece)
{
    piece.all_pass = scope_has_filter(piece.segment->provenance.scope, probe->query->filter);
    if (!array_push(cover, piece)) {
        return false;
    }
    entry_retain(&piece.segment->entry);
    /* The scan follows soon, and in a large cache its wait for memory is most of a hit. */
    const struct entry *entry = &piece.segment->entry;
    const char *end = (const char *)(entry->features + entry->feature_count);
    for (const char *at = (const char *)piece.segment->spots;
         at < end && entry->feature_count <= SEGMENT_FEATURES; at += 64) {
        __builtin_prefetch(at);
    }
    return true;
}

static bool serves(struct search *search, const struct scope *scope)
{
    if (scope != search->judged) {
        search->judged = scope;
        search->verdicts++;
        search->serves = scope_serves(scope, search->probe->partition, search->probe->query);
    }
    return search->serves;
}

static bool goes_on(const struct search *search)
{
    return !search->failed && search->cover->gaps.count > 0;
}

static void fill_gaps(struct search *search, struct segment *segment, bool held)
{
    struct cover *cover = search->cover;
    struct box box = segment->entry.box;
    size_t before = cover->count;
    for (size_t i = 0; !search->failed && i < cover->gaps.count; i++) {
        if (!box_intersects(cover->gaps.items[i], box)) {
            continue;
        }
        if (!serves(search, segment->provenance.scope)) {
            return;
        }
        if (!held &&
            !lifetime_allows(segment->entry.lifetime, search->probe->now, search->grace_s)) {
            cover->met_expired = true;
            return;
        }
        struct piece piece = {box_intersection(cover->gaps.items[i], box), segment, .held = held};
        search->failed = !cover_add_piece(cover, search->probe, piece);
    }
    if (cover->count > before && !box_list_subtract(&cover->gaps, box)) {
        search->failed = true;
    }
}

static bool visit(void *context, const struct rtree_entry *found)
{
    struct search *search = context;
    if (search->cover->gaps.count > MAX_GAPS || search->verdicts > MAX_VERDICTS) {
        return false;
    }
    fill_gaps(search, found->item, false);
    return goes_on(search);
}

static void search_tree(struct search *search, const struct rtree *tree, const struct area *area)
{
    for (size_t i = 0; i < area->count && goes_on(search); i++) {
        struct box open = box_list_bounds(&search->cover->gaps, area->parts[i]);
        rtree_search(tree, open, visit, search);
    }
}

static void search_layers(struct search *search, const struct filter *filter,
                          const struct area *area)
{
    const struct space *space = search->probe->space;
    uint64_t hash = scope_hash(search->probe->partition, filter, space->cache->seed);
    const struct layer *layer;
    for (size_t at = 0; goes_on(search) && (layer = table_find(&space->layers, hash, &at));) {
        search_tree(search, &layer->segments, area);
    }
}

/* The query's own filter first, which needs no test per feature; then none; then any. */
static void search_stored(struct search *search, const struct area *area)
{
    const struct filter *filter = search->probe->query->filter;
    search->verdicts = 0;
    search_layers(search, filter, area);
    if (filter && goes_on(search)) {
        search_layers(search, NULL, area);
    }
    search_tree(search, &search->probe->space->grounds, area);
    if (goes_on(search) && search->grace_s == 0 && search->cover->gaps.count <= MAX_GAPS) {
        search->failed = !cover_by_unions(search->cover, search->probe);
    }
}

static void clear(struct cover *cover)
{
    for (size_t i = 0; i < cover->count; i++) {
        entry_release(&cover->items[i].segment->entry);
    }
    cover->count = cover->gaps.count = 0;
    cover->met_expired = false;
}

bool cover_find(struct cover *cover, const struct probe *probe, const struct area *area)
{
    clear(cover);
    struct search search = {.cover = cover, .probe = probe};
    for (size_t i = 0; i < area->count && !search.failed; i++) {
        search.failed = !array_push(&cover->gaps, area->parts[i]);
    }
    for (size_t i = 0; probe->held && i < probe->held->count && goes_on(&search); i++) {
        if (area_intersects(area, probe->held->items[i]->box)) {
            fill_gaps(&search, segment_of(probe->held->items[i]), true);
        }
    }
    if (probe->space && goes_on(&search)) {
        search_stored(&search, area);
    }
    if (probe->space && probe->grace_s > 0 && cover->met_expired && goes_on(&search)) {
        search.grace_s = probe->grace_s;
        search_stored(&search, area);
    }
    return !search.failed;
}

void cover_free(struct cover *cover)
{
    clear(cover);
    free(cover->items);
    free(cover->gaps.items);
    *cover = (struct cover){0};
}
