/* The amending query: a segment has the right features, but lacks some properties. */
#pragma once

#include "proxy/cache/coverage/cover.h"

#define MAX_AMENDMENTS 4

/* Finds up to MAX_AMENDMENTS stored segments that would fill gaps if amended. Under a lock. */
size_t amend_find(const struct probe *probe, const struct box_list *gaps,
                  struct segment *found[MAX_AMENDMENTS]);

/* The scope to fetch: the segment's filter, with the properties that it lacks. NULL without memory.
 */
struct scope *amend_scope(const struct segment *segment, const struct query *query);

/*
 * Appends the segment joined with the features of the amending reply. False if they are not the
 * same features, or without memory.
 */
bool amend_merge(const struct segment *segment, const struct provenance *reply,
                 const struct feature_list *features, struct entry_list *out);
