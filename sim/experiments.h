/* The experiments of the five papers. */
#pragma once

#include "sim/experiment.h"

/* In the order in which `all` runs them, ending in NULL. */
extern const struct experiment *const experiments[];
