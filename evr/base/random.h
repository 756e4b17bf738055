/* A seeded generator (SplitMix64): the same sequence on every machine. Not for secrets. */
#pragma once

#include <stdint.h>

struct random {
    uint64_t state; /* set it to the seed */
};

uint64_t random_next(struct random *random);

/* In [0, bound); `bound` is positive. */
uint64_t random_below(struct random *random, uint64_t bound);

/* In [low, high). */
double random_between(struct random *random, double low, double high);
