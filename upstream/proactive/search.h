/*
 * The one query processor that client and origin both run. It explores an index from a queue of
 * entries, and sets aside whatever its source lacks: on a client that is the remainder query's
 * queue, and on the origin it is empty.
 */
#pragma once

#include "upstream/proactive/remainder.h"

/* The most entries and pairs of entries that one search looks at. */
#define SEARCH_MAX_STEPS 2000000

enum index_opening {
    INDEX_OPENED,
    INDEX_MISSING,
    INDEX_OUT_OF_MEMORY,
};

struct index_source {
    void *context;
    /* Appends what stands directly below a node or a part. */
    enum index_opening (*open)(void *context, const struct index_entry *entry,
                               struct index_entry_list *below);
    /* Lends an object, or gives NULL if it is missing. */
    const struct feature *(*object)(void *context, uint64_t number);
};

struct search_task {
    struct index_entry first;
    struct index_entry second; /* pairs only */
};

struct search_task_list {
    struct search_task *items;
    size_t count;
    size_t capacity;
};

/* Start from {0} and free it with search_result_free. */
struct search_result {
    struct index_object_list objects; /* certain results, each once; the features are borrowed */
    struct index_pair_list pairs;     /* ascending */
    struct remainder_queue left;      /* empty when the answer is whole */
};

/*
 * Runs a window, radius, nearest or pairs query from these tasks, with its filter and without its
 * limit. More than `max_items` objects or pairs, or SEARCH_MAX_STEPS, is ERROR_TOO_LARGE.
 */
bool search_run(const struct index_source *source, const struct query *query,
                const struct search_task *tasks, size_t count, size_t max_items,
                struct search_result *result, struct error *error);

void search_result_free(struct search_result *result);
