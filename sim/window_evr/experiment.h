/* Regions estimated at the proxy, against regions from the origin alone, and against coverage. */
#pragma once

#include "sim/experiment.h"

extern const struct experiment experiment_window_evr;
