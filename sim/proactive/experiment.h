/* The evaluation in Hu et al., "Proactive Caching for Spatial Queries in Mobile Environments". */
#pragma once

#include "sim/experiment.h"

extern const struct experiment experiment_proactive;
