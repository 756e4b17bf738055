/* Best-first search that goes on past missing entries until it has met k objects. */
#include "evr/base/array.h"
#include "upstream/proactive/heap.h"
#include "upstream/proactive/searcher.h"

#include <stdlib.h>

struct candidate {
    struct index_entry entry;
    const struct feature *feature; /* of an object that is at hand */
    double distance;               /* exact for what is_sure, and otherwise a lower bound */
};

struct candidate_list {
    struct candidate *items;
    size_t count;
    size_t capacity;
};

struct nearest_search {
    struct searcher *searcher;
    struct candidate_list pool; /* what the heap's indexes name */
    struct ranked_heap heap;
    struct index_entry_list below;
    struct candidate_list met; /* objects and missing entries, as they came out of the heap */
    size_t sure;               /* how many of them are sure */
    double bound;              /* the distance of the k-th of those */
};

/* Whether it is exactly one object that qualifies, at exactly its distance. */
static bool is_sure(const struct nearest_search *search, const struct candidate *candidate)
{
    return candidate->feature ||
           (candidate->entry.kind == INDEX_POINT && !search->searcher->query->filter);
}

static bool enqueue(struct nearest_search *search, const struct index_entry *entry)
{
    struct searcher *searcher = search->searcher;
    struct candidate candidate = {*entry, .distance = searcher_distance(searcher, entry)};
    if (candidate.distance > search->bound) {
        return true;
    }
    candidate.feature = index_is_object(entry) ? searcher_object(searcher, entry) : NULL;
    if (candidate.feature) {
        if (!searcher_accepts(searcher, candidate.feature)) {
            return true;
        }
        candidate.distance = feature_distance(candidate.feature, &searcher->ruler);
    }
    struct ranked ranked = {.key = candidate.distance, .index = search->pool.count};
    return (array_push(&search->pool, candidate) && ranked_heap_push(&search->heap, ranked)) ||
           error_memory(searcher->error);
}

static bool set_aside(struct nearest_search *search, struct candidate candidate)
{
    if (is_sure(search, &candidate) && ++search->sure == search->searcher->query->k) {
        search->bound = candidate.distance;
    }
    return array_push(&search->met, candidate) || error_memory(search->searcher->error);
}

static bool visit(struct nearest_search *search, struct candidate candidate)
{
    struct searcher *searcher = search->searcher;
    if (index_is_object(&candidate.entry)) {
        bool first = false;
        return searcher_meet(searcher, candidate.entry.number, &first) &&
               (!first || set_aside(search, candidate));
    }
    bool missing = false;
    bool ok = searcher_open(searcher, &candidate.entry, &search->below, &missing);
    for (size_t i = 0; ok && i < search->below.count; i++) {
        ok = enqueue(search, &search->below.items[i]);
    }
    return ok && (!missing || set_aside(search, candidate));
}

/* Ties go by id, and what is missing may have any id, so it comes first. */
static int compare_candidates(const void *first, const void *second)
{
    const struct candidate *a = first;
    const struct candidate *b = second;
    if (a->distance != b->distance) {
        return a->distance < b->distance ? -1 : 1;
    }
    if (!a->feature != !b->feature) {
        return a->feature ? 1 : -1;
    }
    int order = a->feature ? feature_compare(a->feature, b->feature) : 0;
    order = order ? order : index_compare_numbers(&a->entry.number, &b->entry.number);
    return order ? order : (a->entry.code > b->entry.code) - (a->entry.code < b->entry.code);
}

/* An object at hand is a result if fewer than k can precede it. The rest is the remainder. */
static bool settle(struct nearest_search *search)
{
    struct searcher *searcher = search->searcher;
    size_t k = searcher->query->k;
    if (search->met.count > 1) {
        qsort(search->met.items, search->met.count, sizeof(*search->met.items), compare_candidates);
    }
    bool ok = true;
    bool countable = true;
    for (size_t i = 0; ok && i < search->met.count && searcher->result->objects.count < k; i++) {
        const struct candidate *candidate = &search->met.items[i];
        countable = countable && is_sure(search, candidate);
        if (candidate->feature && countable && i < k) {
            ok = searcher_add_result(
                searcher, (struct index_object){candidate->entry.number, candidate->feature});
        } else {
            ok = searcher_leave(searcher, &candidate->entry, NULL);
        }
    }
    return ok;
}

bool search_nearest(struct searcher *searcher, const struct search_task *tasks, size_t count)
{
    struct nearest_search search = {.searcher = searcher, .bound = searcher->query->radius};
    bool ok = true;
    for (size_t i = 0; ok && i < count; i++) {
        ok = enqueue(&search, &tasks[i].first);
    }
    /* Entries at exactly the bound stay in, since they may win the tie. */
    while (ok && search.heap.count > 0 && search.heap.items[0].key <= search.bound) {
        struct candidate next = search.pool.items[ranked_heap_pop(&search.heap).index];
        ok = searcher_step(searcher) && visit(&search, next);
    }
    ok = ok && settle(&search);
    free(search.pool.items);
    free(search.heap.items);
    free(search.below.items);
    free(search.met.items);
    return ok;
}
