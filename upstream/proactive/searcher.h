/* What the searches for each kind of query share. Private to this folder. */
#pragma once

#include "evr/base/table.h"
#include "upstream/proactive/search.h"

struct searcher {
    const struct index_source *source;
    const struct query *query;
    struct area footprint;
    struct ruler ruler;
    size_t max_items;
    size_t steps;
    struct table seen; /* objects' numbers */
    struct search_result *result;
    struct error *error;
};

/* These return false, with the error set, without memory or past a limit. */

bool searcher_step(struct searcher *searcher);

/* Replaces `below` with those entries under `entry` that may hold a result. */
bool searcher_open(struct searcher *searcher, const struct index_entry *entry,
                   struct index_entry_list *below, bool *missing);

/* Sets `*first` unless the object was met before: a queue from outside may overlap itself. */
bool searcher_meet(struct searcher *searcher, uint64_t number, bool *first);

bool searcher_add_result(struct searcher *searcher, struct index_object object);

/* The same, unless the object was met before. */
bool searcher_add_result_once(struct searcher *searcher, struct index_object object);

/* Puts an entry, or a pair of them, into the remainder. */
bool searcher_leave(struct searcher *searcher, const struct index_entry *first,
                    const struct index_entry *second);

bool searcher_too_large(struct searcher *searcher);

bool search_nearest(struct searcher *searcher, const struct search_task *tasks, size_t count);
bool search_pairs(struct searcher *searcher, const struct search_task *tasks, size_t count);

/* Exact for a point, and otherwise a lower bound. */
double searcher_distance(const struct searcher *searcher, const struct index_entry *entry);

/* By its box alone. */
bool searcher_may_hold_result(const struct searcher *searcher, const struct index_entry *entry);

/* Whether the feature passes the filter and lies in the window or within the radius. */
bool searcher_accepts(const struct searcher *searcher, const struct feature *feature);

/* NULL if it is missing. */
const struct feature *searcher_object(const struct searcher *searcher,
                                      const struct index_entry *entry);
