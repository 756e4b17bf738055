/* Page against semantic caching, and FAR against LRU and MRU. */
#pragma once

#include "sim/experiment.h"

extern const struct experiment experiment_far;
