#include "sim/experiments.h"

#include "sim/coherence/experiment.h"
#include "sim/proactive/experiment.h"

const struct experiment *const experiments[] = {
    &experiment_proactive,
    &experiment_coherence,
    NULL,
};
