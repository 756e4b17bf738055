#include "sim/experiments.h"

#include "sim/coherence/experiment.h"
#include "sim/far/experiment.h"
#include "sim/placement/experiment.h"
#include "sim/proactive/experiment.h"
#include "sim/window_evr/experiment.h"

const struct experiment *const experiments[] = {
    &experiment_window_evr, &experiment_far,       &experiment_proactive,
    &experiment_placement,  &experiment_coherence, NULL,
};
