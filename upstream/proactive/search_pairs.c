/* The distance self-join within a window: an R-tree join whose queue holds pairs of entries. */
#include "evr/base/array.h"
#include "evr/query/answer.h"
#include "upstream/proactive/searcher.h"

#include <stdlib.h>

/* Distance may round differently from its two ends, and a bound must hold for both. */
#define ROUNDING_MARGIN (1 + 1e-9)

struct join {
    struct searcher *searcher;
    struct search_task_list stack;
    struct index_entry_list firsts;
    struct index_entry_list seconds;
};

static bool is_same(const struct index_entry *a, const struct index_entry *b)
{
    return a->number == b->number && index_reference_to(a).code == index_reference_to(b).code;
}

static bool may_be_close(const struct query *query, const struct index_entry *a,
                         const struct index_entry *b)
{
    double distance = query->pair_distance * ROUNDING_MARGIN;
    if (a->kind == INDEX_POINT && b->kind == INDEX_POINT) {
        return crs_distance(query->crs, box_centre(a->box), box_centre(b->box)) <= distance;
    }
    struct area around = area_around(query->crs, a->box, distance);
    return area_intersects(&around, b->box);
}

static bool add_pair(struct searcher *searcher, struct index_object a, struct index_object b)
{
    struct index_pair_list *pairs = &searcher->result->pairs;
    if (pairs->count >= searcher->max_items) {
        return searcher_too_large(searcher);
    }
    struct index_pair pair = a.number < b.number ? (struct index_pair){a.number, b.number}
                                                 : (struct index_pair){b.number, a.number};
    return (array_push(pairs, pair) || error_memory(searcher->error)) &&
           searcher_add_result_once(searcher, a) && searcher_add_result_once(searcher, b);
}

/* By the evaluator of the pairs route, so that the two agree to the last bit. */
static bool judge_pair(struct searcher *searcher, struct index_object a, struct index_object b)
{
    struct query query = *searcher->query;
    query.limit = QUERY_NO_LIMIT;
    struct answer answer;
    answer_begin(&answer, &query);
    answer_offer_passing(&answer, a.feature);
    answer_offer_passing(&answer, b.feature);
    bool ok = answer_finish(&answer, SIZE_MAX, searcher->error) &&
              (answer.pairs.count == 0 || add_pair(searcher, a, b));
    answer_free(&answer);
    return ok;
}

static bool visit_objects(struct searcher *searcher, const struct search_task *task)
{
    struct index_object a = {task->first.number, searcher_object(searcher, &task->first)};
    struct index_object b = {task->second.number, searcher_object(searcher, &task->second)};
    if (a.number == b.number || (a.feature && !searcher_accepts(searcher, a.feature)) ||
        (b.feature && !searcher_accepts(searcher, b.feature))) {
        return true;
    }
    if (!a.feature || !b.feature) {
        return searcher_leave(searcher, &task->first, &task->second);
    }
    return judge_pair(searcher, a, b);
}

/* An object stands for itself: its box is enough until it meets another object. */
static bool open_side(struct searcher *searcher, const struct index_entry *entry,
                      struct index_entry_list *below, bool *missing)
{
    if (!index_is_object(entry)) {
        return searcher_open(searcher, entry, below, missing);
    }
    below->count = 0;
    return array_push(below, *entry) || error_memory(searcher->error);
}

/* A list joined with itself gives each pair once. */
static bool push_close_pairs(struct join *join, const struct index_entry_list *firsts,
                             const struct index_entry_list *seconds)
{
    struct searcher *searcher = join->searcher;
    for (size_t i = 0; i < firsts->count; i++) {
        for (size_t j = firsts == seconds ? i : 0; j < seconds->count; j++) {
            struct search_task task = {firsts->items[i], seconds->items[j]};
            if (!searcher_step(searcher)) {
                return false;
            }
            if (may_be_close(searcher->query, &task.first, &task.second) &&
                !array_push(&join->stack, task)) {
                return error_memory(searcher->error);
            }
        }
    }
    return true;
}

static bool visit(struct join *join, const struct search_task *task)
{
    struct searcher *searcher = join->searcher;
    if (index_is_object(&task->first) && index_is_object(&task->second)) {
        return visit_objects(searcher, task);
    }
    bool same = is_same(&task->first, &task->second);
    bool missing = false;
    if (!open_side(searcher, &task->first, &join->firsts, &missing) ||
        (!same && !missing && !open_side(searcher, &task->second, &join->seconds, &missing))) {
        return false;
    }
    return missing ? searcher_leave(searcher, &task->first, &task->second)
                   : push_close_pairs(join, &join->firsts, same ? &join->firsts : &join->seconds);
}

static int compare_pairs(const void *first, const void *second)
{
    const struct index_pair *a = first;
    const struct index_pair *b = second;
    int order = index_compare_numbers(&a->first, &b->first);
    return order ? order : index_compare_numbers(&a->second, &b->second);
}

static void sort_without_repeats(struct index_pair_list *pairs)
{
    if (pairs->count < 2) {
        return;
    }
    qsort(pairs->items, pairs->count, sizeof(*pairs->items), compare_pairs);
    size_t kept = 1;
    for (size_t i = 1; i < pairs->count; i++) {
        if (compare_pairs(&pairs->items[kept - 1], &pairs->items[i]) != 0) {
            pairs->items[kept++] = pairs->items[i];
        }
    }
    pairs->count = kept;
}

bool search_pairs(struct searcher *searcher, const struct search_task *tasks, size_t count)
{
    struct join join = {.searcher = searcher};
    bool ok = true;
    for (size_t i = 0; ok && i < count; i++) {
        ok = array_push(&join.stack, tasks[i]) || error_memory(searcher->error);
    }
    while (ok && join.stack.count > 0) {
        struct search_task task = join.stack.items[--join.stack.count];
        ok = searcher_step(searcher) && visit(&join, &task);
    }
    sort_without_repeats(&searcher->result->pairs);
    free(join.stack.items);
    free(join.firsts.items);
    free(join.seconds.items);
    return ok;
}
