#include "sim/experiments.h"

const struct experiment *const experiments[] = {
    NULL,
};
