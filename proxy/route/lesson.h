/* Whether the API's reply may be stored, for how long, and in what form. */
#pragma once

#include "proxy/route/errand.h"

/*
 * Makes the errand's `reply` and `verdict` from its `response`. A reply that others may not get has
 * no payload and is marked so. It may run on a pool thread.
 */
void lesson_study(struct errand *errand);
