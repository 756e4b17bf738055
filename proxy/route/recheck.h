/* Asks the API a sample of the hits again, to notice an API that the rules do not fit. */
#pragma once

#include "proxy/route/errand.h"

/* For each fresh hit, before its reply: starts a recheck if one is due. The client does not wait.
 */
void recheck_consider(struct errand *hit);

/* Compares a recheck's `reply` with the answer that was given, before the cache gets it. */
void recheck_judge(const struct errand *errand);
