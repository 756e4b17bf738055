#include "upstream/proactive/walk.h"

#include "evr/base/array.h"

#include <inttypes.h>
#include <stdlib.h>

struct walk_visit {
    uint64_t number;
    const struct partition *partition;
    bool opened[]; /* by vertex */
};

/* What a number names: a node, an object or, with neither set, nothing. */
struct place {
    const struct rtree_node *node;
    const struct feature *feature;
};

unsigned walk_fanout(const struct walk *walk)
{
    return walk->tree->fanout ? walk->tree->fanout : RTREE_DEFAULT_FANOUT;
}

bool walk_can_number(const struct walk *walk)
{
    uint64_t greatest = INDEX_ROOT;
    for (int level = walk->tree->root ? walk->tree->root->level : 0; level >= 0; level--) {
        greatest = (greatest + 1) * walk_fanout(walk);
        if (greatest > INDEX_MAX_NUMBER) {
            return false;
        }
    }
    return true;
}

static struct place locate(const struct walk *walk, uint64_t number)
{
    if (number == INDEX_ROOT) {
        return (struct place){.node = walk->tree->root};
    }
    const struct rtree_node *parent = locate(walk, index_parent(number, walk_fanout(walk))).node;
    uint64_t slot = (number - 1) % walk_fanout(walk);
    if (!parent || slot >= parent->count) {
        return (struct place){0};
    }
    const void *item = parent->entries[slot].item;
    return parent->level > 0 ? (struct place){.node = item} : (struct place){.feature = item};
}

static enum index_kind kind_of_object(const struct feature *feature)
{
    return feature->kind == FEATURE_POINT ? INDEX_POINT : INDEX_SHAPE;
}

static struct index_entry entry_at(const struct walk *walk, const struct walk_visit *visit,
                                   size_t at)
{
    const struct partition_vertex *vertex = &visit->partition->vertices[at];
    const struct rtree_node *node = visit->partition->node;
    struct index_entry entry = {vertex->box, visit->number, vertex->code, INDEX_PART};
    if (!vertex->halves) {
        entry.number = visit->number * walk_fanout(walk) + vertex->slot + 1;
        entry.kind =
            node->level > 0 ? INDEX_NODE : kind_of_object(node->entries[vertex->slot].item);
    }
    return entry;
}

/* For a node that exists. NULL without memory. */
static struct walk_visit *visit_node(struct walk *walk, uint64_t number)
{
    struct walk_visit *visit = table_find(&walk->by_number, index_hash(number), &(size_t){0});
    if (visit) {
        return visit;
    }
    const struct partition *partition =
        walk->partition(walk->context, number, locate(walk, number).node);
    visit = partition ? calloc(1, sizeof(*visit) + partition->count * sizeof(bool)) : NULL;
    if (!visit || !array_push(&walk->visits, visit)) {
        free(visit);
        return NULL;
    }
    visit->number = number;
    visit->partition = partition;
    return table_insert(&walk->by_number, index_hash(number), visit) ? visit : NULL;
}

static bool resolve_part(struct walk *walk, struct index_reference reference,
                         struct index_entry *entry, struct error *error)
{
    const struct walk_visit *visit = visit_node(walk, reference.number);
    if (!visit) {
        return error_memory(error);
    }
    const struct partition_vertex *vertex = partition_find(visit->partition, reference.code);
    if (!vertex) {
        return error_set(error, ERROR_INVALID, "node %" PRIu64 " has no part with code %" PRIu32,
                         reference.number, reference.code);
    }
    *entry = (struct index_entry){vertex->box, reference.number, INDEX_WHOLE, INDEX_NODE};
    if (reference.code != INDEX_WHOLE) {
        *entry = entry_at(walk, visit, (size_t)(vertex - visit->partition->vertices));
    }
    return true;
}

bool walk_resolve(struct walk *walk, struct index_reference reference, struct index_entry *entry,
                  struct error *error)
{
    struct place place = locate(walk, reference.number);
    if (place.node) {
        return resolve_part(walk, reference, entry, error);
    }
    if (!place.feature) {
        return error_set(error, ERROR_INVALID, "there is no node or object %" PRIu64,
                         reference.number);
    }
    if (reference.code != INDEX_WHOLE) {
        return error_set(error, ERROR_INVALID, "%" PRIu64 " is an object, so its code must be 1",
                         reference.number);
    }
    *entry = (struct index_entry){feature_bounds(place.feature), reference.number, INDEX_WHOLE,
                                  kind_of_object(place.feature)};
    return true;
}

static enum index_opening open_entry(void *context, const struct index_entry *entry,
                                     struct index_entry_list *below)
{
    struct walk *walk = context;
    struct walk_visit *visit = visit_node(walk, entry->number);
    if (!visit) {
        return INDEX_OUT_OF_MEMORY;
    }
    const struct partition_vertex *vertex =
        partition_find(visit->partition, index_reference_to(entry).code);
    bool *opened = &visit->opened[vertex - visit->partition->vertices];
    if (*opened && !walk->reopens) {
        return INDEX_OPENED;
    }
    *opened = true;
    /* In a node with one entry, `halves` is 0, which is also where that entry stands. */
    bool ok = array_push(below, entry_at(walk, visit, vertex->halves)) &&
              (!vertex->halves || array_push(below, entry_at(walk, visit, vertex->halves + 1U)));
    return ok ? INDEX_OPENED : INDEX_OUT_OF_MEMORY;
}

static const struct feature *find_object(void *context, uint64_t number)
{
    return locate(context, number).feature;
}

struct index_source walk_source(struct walk *walk)
{
    return (struct index_source){walk, open_entry, find_object};
}

/* Descends through what was opened, and then `depth` levels more. */
static bool write_cut(const struct walk *walk, const struct walk_visit *visit, size_t at,
                      unsigned depth, struct index_entry_list *entries)
{
    size_t halves = visit->partition->vertices[at].halves;
    if (!halves || (!visit->opened[at] && depth == 0)) {
        return array_push(entries, entry_at(walk, visit, at));
    }
    unsigned left = visit->opened[at] ? depth : depth - 1;
    return write_cut(walk, visit, halves, left, entries) &&
           write_cut(walk, visit, halves + 1, left, entries);
}

/* A search that resumed inside the node sends only what lies below where it resumed. */
static bool write_entered(const struct walk *walk, const struct walk_visit *visit, size_t at,
                          unsigned depth, struct index_entry_list *entries)
{
    if (visit->opened[at]) {
        return write_cut(walk, visit, at, depth, entries);
    }
    size_t halves = visit->partition->vertices[at].halves;
    return !halves || (write_entered(walk, visit, halves, depth, entries) &&
                       write_entered(walk, visit, halves + 1, depth, entries));
}

static int compare_visits(const void *a, const void *b)
{
    return index_compare_numbers(&(*(struct walk_visit *const *)a)->number,
                                 &(*(struct walk_visit *const *)b)->number);
}

bool walk_write_forms(struct walk *walk, unsigned depth, struct remainder_reply *reply)
{
    if (walk->visits.count > 1) {
        qsort(walk->visits.items, walk->visits.count, sizeof(*walk->visits.items), compare_visits);
    }
    bool ok = true;
    for (size_t i = 0; ok && i < walk->visits.count; i++) {
        const struct walk_visit *visit = walk->visits.items[i];
        struct index_form form = {visit->number, .first = reply->entries.count};
        ok = write_entered(walk, visit, 0, depth, &reply->entries);
        form.count = reply->entries.count - form.first;
        ok = ok && (form.count == 0 || array_push(&reply->forms, form));
    }
    return ok;
}

void walk_free(struct walk *walk)
{
    for (size_t i = 0; i < walk->visits.count; i++) {
        free(walk->visits.items[i]);
    }
    free(walk->visits.items);
    table_free(&walk->by_number);
}
