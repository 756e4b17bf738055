/* The distance join that ends a pairs query. */
#pragma once

#include "evr/query/answer.h"

/* Whether two features are a pair; `a` is the earlier in the order of answers. */
bool pairs_are_within(const struct feature *a, const struct feature *b, const struct query *query);

/* Given the window's features in order, lists the pairs in order and keeps only their features. */
bool pairs_find(struct answer *answer, size_t max_pairs, struct error *error);
