/* Reads the features of a cover. It needs no lock. */
#pragma once

#include "evr/query/answer.h"
#include "proxy/cache/coverage/cover.h"

/* Offers a begun answer each feature of the cover once. False without memory. */
bool scan_into_answer(const struct cover *cover, struct answer *answer);

/* Visits the features that pass the filter and whose bounds meet the box; shapes perhaps twice. */
bool scan_box(const struct cover *cover, const struct filter *filter, struct box box,
              feature_visitor *visit, void *context);
