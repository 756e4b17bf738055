/* Every placement scheme, with LRU and with FAR, over the paper's sweeps. */
#pragma once

#include "sim/experiment.h"

extern const struct experiment experiment_placement;
