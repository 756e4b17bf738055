#include "upstream/proactive/search.h"

#include "evr/base/array.h"
#include "upstream/proactive/searcher.h"

#include <stdlib.h>

struct range_search {
    struct searcher *searcher;
    struct index_entry_list stack;
    struct index_entry_list below;
};

static bool visit_object(struct searcher *searcher, const struct index_entry *entry)
{
    const struct feature *feature = searcher_object(searcher, entry);
    if (!feature) {
        return searcher_leave(searcher, entry, NULL);
    }
    return !searcher_accepts(searcher, feature) ||
           searcher_add_result_once(searcher, (struct index_object){entry->number, feature});
}

static bool visit_node(struct range_search *search, const struct index_entry *entry)
{
    bool missing = false;
    if (!searcher_open(search->searcher, entry, &search->below, &missing)) {
        return false;
    }
    for (size_t i = 0; i < search->below.count; i++) {
        if (!array_push(&search->stack, search->below.items[i])) {
            return error_memory(search->searcher->error);
        }
    }
    return !missing || searcher_leave(search->searcher, entry, NULL);
}

static bool search_range(struct searcher *searcher, const struct search_task *tasks, size_t count)
{
    struct range_search search = {.searcher = searcher};
    bool ok = true;
    for (size_t i = 0; ok && i < count; i++) {
        ok = array_push(&search.stack, tasks[i].first) || error_memory(searcher->error);
    }
    while (ok && search.stack.count > 0) {
        struct index_entry entry = search.stack.items[--search.stack.count];
        ok = searcher_step(searcher) && (index_is_object(&entry) ? visit_object(searcher, &entry)
                                                                 : visit_node(&search, &entry));
    }
    free(search.stack.items);
    free(search.below.items);
    return ok;
}

static int compare_objects(const void *a, const void *b)
{
    return feature_compare(((const struct index_object *)a)->feature,
                           ((const struct index_object *)b)->feature);
}

bool search_run(const struct index_source *source, const struct query *query,
                const struct search_task *tasks, size_t count, size_t max_items,
                struct search_result *result, struct error *error)
{
    struct searcher searcher = {.source = source,
                                .query = query,
                                .footprint = query_footprint(query),
                                .ruler = ruler_at(query->crs, query->position),
                                .max_items = max_items,
                                .result = result,
                                .error = error};
    bool ok = query->kind == QUERY_NEAREST ? search_nearest(&searcher, tasks, count)
              : query->kind == QUERY_PAIRS ? search_pairs(&searcher, tasks, count)
                                           : search_range(&searcher, tasks, count);
    if (ok && query->kind != QUERY_NEAREST && result->objects.count > 1) {
        qsort(result->objects.items, result->objects.count, sizeof(*result->objects.items),
              compare_objects);
    }
    table_free(&searcher.seen);
    return ok;
}

void search_result_free(struct search_result *result)
{
    free(result->objects.items);
    free(result->pairs.items);
    free(result->left.items);
    *result = (struct search_result){0};
}
