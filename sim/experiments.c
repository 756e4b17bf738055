#include "sim/experiments.h"

#include "sim/coherence/experiment.h"

const struct experiment *const experiments[] = {
    &experiment_coherence,
    NULL,
};
