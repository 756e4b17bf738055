#include "upstream/proactive/searcher.h"

#include "evr/base/array.h"

static bool is_round(const struct query *query)
{
    return query->kind == QUERY_RADIUS || query->kind == QUERY_NEAREST;
}

double searcher_distance(const struct searcher *searcher, const struct index_entry *entry)
{
    if (entry->kind == INDEX_POINT) {
        return ruler_distance(&searcher->ruler, (struct point){entry->box.min_x, entry->box.min_y});
    }
    return ruler_box_distance(&searcher->ruler, entry->box);
}

bool searcher_may_hold_result(const struct searcher *searcher, const struct index_entry *entry)
{
    double radius = searcher->query->radius;
    if (is_round(searcher->query)) {
        return isinf(radius) || searcher_distance(searcher, entry) <= radius;
    }
    return area_intersects(&searcher->footprint, entry->box);
}

bool searcher_accepts(const struct searcher *searcher, const struct feature *feature)
{
    const struct query *query = searcher->query;
    if (query->filter && !filter_passes(query->filter, feature)) {
        return false;
    }
    if (is_round(query)) {
        return feature_distance(feature, &searcher->ruler) <= query->radius;
    }
    for (size_t i = 0; i < searcher->footprint.count; i++) {
        if (feature_intersects(feature, searcher->footprint.parts[i])) {
            return true;
        }
    }
    return false;
}

const struct feature *searcher_object(const struct searcher *searcher,
                                      const struct index_entry *entry)
{
    return searcher->source->object(searcher->source->context, entry->number);
}

bool searcher_step(struct searcher *searcher)
{
    return ++searcher->steps <= SEARCH_MAX_STEPS ||
           error_set(searcher->error, ERROR_TOO_LARGE,
                     "the search takes more than %d steps; ask for less", SEARCH_MAX_STEPS);
}

bool searcher_open(struct searcher *searcher, const struct index_entry *entry,
                   struct index_entry_list *below, bool *missing)
{
    below->count = 0;
    enum index_opening opening = searcher->source->open(searcher->source->context, entry, below);
    if (opening == INDEX_OUT_OF_MEMORY) {
        return error_memory(searcher->error);
    }
    *missing = opening == INDEX_MISSING;
    size_t kept = 0;
    for (size_t i = 0; i < below->count; i++) {
        if (searcher_may_hold_result(searcher, &below->items[i])) {
            below->items[kept++] = below->items[i];
        }
    }
    below->count = kept;
    return true;
}

bool searcher_meet(struct searcher *searcher, uint64_t number, bool *first)
{
    uint64_t hash = index_hash(number);
    *first = !table_find(&searcher->seen, hash, &(size_t){0});
    return !*first || table_insert(&searcher->seen, hash, searcher) ||
           error_memory(searcher->error);
}

bool searcher_too_large(struct searcher *searcher)
{
    return error_set(searcher->error, ERROR_TOO_LARGE,
                     "the answer has more than %zu features or pairs; ask for less",
                     searcher->max_items);
}

bool searcher_add_result(struct searcher *searcher, struct index_object object)
{
    struct index_object_list *objects = &searcher->result->objects;
    if (objects->count >= searcher->max_items) {
        return searcher_too_large(searcher);
    }
    return array_push(objects, object) || error_memory(searcher->error);
}

bool searcher_add_result_once(struct searcher *searcher, struct index_object object)
{
    bool first = false;
    return searcher_meet(searcher, object.number, &first) &&
           (!first || searcher_add_result(searcher, object));
}

bool searcher_leave(struct searcher *searcher, const struct index_entry *first,
                    const struct index_entry *second)
{
    struct remainder_task task = {.first = index_reference_to(first)};
    if (second) {
        task.second = index_reference_to(second);
    }
    return array_push(&searcher->result->left, task) || error_memory(searcher->error);
}
