/* The distance join that ends a pairs query; private to the answer module. */
#pragma once

#include "evr/query/answer.h"

/* Given the window's features in order, lists the pairs in order and keeps only their features. */
bool pairs_find(struct answer *answer, size_t max_pairs, struct error *error);
