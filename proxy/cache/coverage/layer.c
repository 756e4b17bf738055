#include "proxy/cache/coverage/layer.h"

#include "evr/base/array.h"
#include "evr/query/selection.h"
#include "proxy/cache/core/budget.h"

#include <stdlib.h>

/* Neighbours coalesce while they hold this few features together. */
#define COALESCED_FEATURES (SEGMENT_FEATURES / 2)
/* Coalescing takes the earlier expiry, and may cost the newer segment this share of its life. */
#define COALESCING_LOSS 0.25

static size_t layer_bytes(const struct layer *layer)
{
    return allocation_bytes(sizeof *layer) + scope_bytes(layer->scope);
}

static struct layer *open_layer(struct space *space, struct scope *scope)
{
    uint64_t hash = scope_hash(scope->partition, scope->filter, space->cache->seed);
    struct layer *layer;
    for (size_t probe = 0; (layer = table_find(&space->layers, hash, &probe));) {
        if (scope_equal(layer->scope, scope)) {
            return layer;
        }
    }
    layer = calloc(1, sizeof *layer);
    if (!layer || !directory_insert(space->cache, &space->layers, hash, layer)) {
        free(layer);
        return NULL;
    }
    layer->scope = scope_retain(scope);
    layer->hash = hash;
    space->cache->stats.bytes += layer_bytes(layer);
    return layer;
}

static void leave_layer(struct space *space, struct layer *layer, struct segment *segment)
{
    struct cache *cache = space->cache;
    index_remove(cache, &layer->segments, segment->entry.box, segment);
    segment->layer = NULL;
    if (layer->segments.count == 0) {
        directory_remove(cache, &space->layers, layer->hash, layer);
        cache->stats.bytes -= layer_bytes(layer) + layer->segments.bytes;
        rtree_free(&layer->segments);
        scope_release(layer->scope);
        free(layer);
    }
}

void layer_unlink(struct entry *entry)
{
    leave_layer(entry->space, segment_of(entry)->layer, segment_of(entry));
}

bool layer_store(struct space *space, struct segment *segment)
{
    struct layer *layer = open_layer(space, segment->provenance.scope);
    if (!layer) {
        return false;
    }
    if (!index_insert(space->cache, &layer->segments, segment->entry.box, segment) ||
        !entry_store(space, &segment->entry)) {
        leave_layer(space, layer, segment);
        return false;
    }
    struct scope *own = segment->provenance.scope;
    segment->provenance.scope = scope_retain(layer->scope);
    scope_release(own);
    segment->layer = layer;
    return true;
}

void layer_replace(struct segment *segment, struct entry_list *parts)
{
    /* The parts go in first, so that the layer and the pooled features live on. */
    for (size_t i = 0; i < parts->count; i++) {
        entry_inherit_use(parts->items[i], &segment->entry);
        layer_store(segment->entry.space, segment_of(parts->items[i]));
    }
    entry_drop(&segment->entry);
    entry_list_free(parts);
}

/* An older segment goes if the fresh one covers it, and is trimmed if that leaves one box. */
static void give_way(struct segment *older, const struct segment *fresh)
{
    struct box left[4];
    size_t count = box_subtract(older->entry.box, fresh->entry.box, left);
    struct entry_list parts = {0};
    if (count == 1) {
        segments_make(&parts, &older->provenance, left[0], older->entry.features,
                      older->entry.feature_count);
    }
    if (count <= 1) {
        layer_replace(older, &parts);
    }
}

static void supersede(struct space *space, const struct segment *fresh)
{
    const struct scope *scope = fresh->provenance.scope;
    struct entry_list overlapping = {0};
    const struct layer *layer;
    for (size_t probe = 0; (layer = table_find(&space->layers, fresh->layer->hash, &probe));) {
        if (text_equal(layer->scope->partition, scope->partition) &&
            scope_has_filter(layer->scope, scope->filter) &&
            selection_covers(scope->selection, layer->scope->selection)) {
            entries_in_tree(&layer->segments, fresh->entry.box, &overlapping);
        }
    }
    for (size_t i = 0; i < overlapping.count; i++) {
        if (overlapping.items[i] != &fresh->entry) {
            give_way(segment_of(overlapping.items[i]), fresh);
        }
    }
    entry_list_free(&overlapping);
}

static bool follows(double end, double start)
{
    return nextafter(end, INFINITY) == start;
}

static bool share_a_side(struct box a, struct box b)
{
    if (a.min_y == b.min_y && a.max_y == b.max_y) {
        return follows(a.max_x, b.min_x) || follows(b.max_x, a.min_x);
    }
    return a.min_x == b.min_x && a.max_x == b.max_x &&
           (follows(a.max_y, b.min_y) || follows(b.max_y, a.min_y));
}

struct courtship {
    const struct segment *segment;
    double earliest_expiry;
    struct segment *partner;
};

static bool find_partner(void *context, const struct rtree_entry *found)
{
    struct courtship *courtship = context;
    const struct entry *own = &courtship->segment->entry;
    struct segment *other = found->item;
    bool fits = !other->has_shapes && share_a_side(own->box, other->entry.box) &&
                own->feature_count + other->entry.feature_count <= COALESCED_FEATURES &&
                other->entry.lifetime.expires >= courtship->earliest_expiry;
    courtship->partner = fits ? other : NULL;
    return !fits;
}

/* Returns the stored segment that has replaced both, or NULL with nothing changed. */
static struct segment *merge(struct segment *a, struct segment *b)
{
    struct provenance provenance = a->provenance;
    provenance.lifetime = lifetime_join(a->entry.lifetime, b->entry.lifetime);
    provenance.version = a->provenance.version == b->provenance.version ? provenance.version : 0;
    provenance.fetch = 0;
    struct feature *features[COALESCED_FEATURES];
    size_t count = a->entry.feature_count;
    memcpy(features, a->entry.features, count * sizeof *features);
    memcpy(features + count, b->entry.features, b->entry.feature_count * sizeof *features);
    struct entry_list made = {0};
    struct segment *merged = NULL;
    if (segments_make(&made, &provenance, box_union(a->entry.box, b->entry.box), features,
                      count + b->entry.feature_count) &&
        layer_store(a->entry.space, segment_of(made.items[0]))) {
        merged = segment_of(made.items[0]);
        entry_inherit_use(&merged->entry, &a->entry);
        entry_drop(&a->entry);
        entry_drop(&b->entry);
    }
    entry_list_free(&made);
    return merged;
}

static struct segment *coalesce(struct segment *segment, double now)
{
    double life = segment->entry.lifetime.expires - now;
    struct courtship courtship = {.earliest_expiry = now + life * (1 - COALESCING_LOSS)};
    while (!segment->has_shapes) {
        struct box box = segment->entry.box;
        struct box touching = {nextafter(box.min_x, -INFINITY), nextafter(box.min_y, -INFINITY),
                               nextafter(box.max_x, INFINITY), nextafter(box.max_y, INFINITY)};
        courtship.segment = segment;
        courtship.partner = NULL;
        rtree_search(&segment->layer->segments, touching, find_partner, &courtship);
        struct segment *merged = courtship.partner ? merge(segment, courtship.partner) : NULL;
        if (!merged) {
            break;
        }
        segment = merged;
    }
    return segment;
}

void layer_add_fresh(struct space *space, struct segment *segment, struct use use, double now)
{
    entry_begin_use(&segment->entry, use);
    if (!layer_store(space, segment)) {
        return;
    }
    supersede(space, segment);

    if (space->settings.fetch_ahead) {
        segment = coalesce(segment, now);
    }
    budget_enforce(space->cache, &segment->entry, now);
}
