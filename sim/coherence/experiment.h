/* Semantic cache coherence: HP-IR against a report for every update, and TS-Cache. */
#pragma once

#include "sim/experiment.h"

extern const struct experiment experiment_coherence;
