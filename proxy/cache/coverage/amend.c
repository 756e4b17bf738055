#include "proxy/cache/coverage/amend.h"

#include "evr/query/selection.h"

#include <stdlib.h>

struct amend_search {
    const struct probe *probe;
    const struct box_list *gaps;
    struct segment **found;
    size_t count;
};

static bool consider(void *context, const struct rtree_entry *entry)
{
    struct amend_search *search = context;
    const struct query *query = search->probe->query;
    struct segment *segment = entry->item;
    const struct scope *scope = segment->provenance.scope;
    if (!text_equal(scope->partition, search->probe->partition) ||
        scope_has_properties(scope, query) ||
        segment->entry.feature_count > segment->provenance.most ||
        !lifetime_allows(segment->entry.lifetime, search->probe->now, 0) ||
        box_is_empty(box_list_bounds(search->gaps, segment->entry.box)) ||
        !filter_implies(query->filter, scope->filter)) {
        return true;
    }
    if (search->count < MAX_AMENDMENTS) {
        search->found[search->count] = segment;
    }
    return ++search->count <= MAX_AMENDMENTS;
}

size_t amend_find(const struct probe *probe, const struct box_list *gaps,
                  struct segment *found[MAX_AMENDMENTS])
{
    /* "All the others" cannot be asked for. */
    if (!probe->space || !probe->query->properties) {
        return 0;
    }
    struct amend_search search = {probe, gaps, found, 0};
    struct box open = box_list_bounds(gaps, crs_world(probe->space->settings.crs));
    /* With more than a few, one plain fetch is cheaper. */
    return rtree_search(&probe->space->grounds, open, consider, &search) ? search.count : 0;
}

struct scope *amend_scope(const struct segment *segment, const struct query *query)
{
    const struct scope *known = segment->provenance.scope;
    char *needed = strdup(query->properties);
    char *lacking = strdup("");
    bool sound = needed && lacking && filter_add_properties(query->filter, &needed);
    for (struct text rest = text_of(needed), name; sound && selection_next(&rest, &name);) {
        sound = selection_has(known->selection, name) || selection_add(&lacking, name);
    }
    struct scope *scope =
        sound ? scope_new(known->partition, known->filter, needed ? lacking : NULL) : NULL;
    free(needed);
    free(lacking);
    return scope;
}

/* The one feature of the list with this id and geometry, or NULL. */
static const struct feature *twin_in(struct feature *const *features, size_t count,
                                     const struct feature *feature)
{
    const struct feature *twin = NULL;
    for (size_t i = 0; i < count; i++) {
        if (features[i]->id_rank == feature->id_rank &&
            text_equal(feature_id(features[i]), feature_id(feature)) &&
            text_equal(feature_geometry(features[i]), feature_geometry(feature))) {
            if (twin) {
                return NULL;
            }
            twin = features[i];
        }
    }
    return twin;
}

static bool join_features(const struct entry *known, const struct feature_list *fetched,
                          struct feature_list *joined)
{
    size_t expected = 0;
    for (size_t i = 0; i < known->feature_count; i++) {
        expected += feature_intersects(known->features[i], known->box);
    }
    for (size_t i = 0; i < fetched->count; i++) {
        const struct feature *feature = fetched->items[i];
        if (!feature_intersects(feature, known->box)) {
            continue;
        }
        const struct feature *twin = twin_in(known->features, known->feature_count, feature);
        struct feature *both =
            twin && twin_in(fetched->items, fetched->count, feature)
                ? feature_with_properties(twin, feature_properties(feature), NULL)
                : NULL;
        if (!both || !feature_list_add(joined, both)) {
            return false;
        }
    }
    return joined->count == expected;
}

bool amend_merge(const struct segment *segment, const struct provenance *reply,
                 const struct feature_list *features, struct entry_list *out)
{
    const struct scope *known = segment->provenance.scope;
    struct provenance both = *reply;
    both.lifetime = lifetime_join(reply->lifetime, segment->entry.lifetime);
    both.version = reply->version;
    both.fetch = 0;
    both.scope = scope_new(known->partition, known->filter, known->selection);
    struct feature_list joined = {0};
    /* If the data changed in between, joining would make features that never were. */
    bool merged = reply->version == segment->provenance.version && both.scope &&
                  selection_add_all(&both.scope->selection, reply->scope->selection) &&
                  join_features(&segment->entry, features, &joined) &&
                  segments_make(out, &both, segment->entry.box, joined.items, joined.count);
    feature_list_free(&joined);
    scope_release(both.scope);
    return merged;
}
