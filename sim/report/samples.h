/* One figure over several seeds. Start from {0}. */
#pragma once

#include <stddef.h>

struct samples {
    size_t count;
    double mean;
    double squares; /* of the differences from the mean */
    double least;
    double most;
};

/* Ignores a sample that is not finite, such as a ratio of nothing to nothing. */
void samples_add(struct samples *samples, double sample);

/* The sample standard deviation; 0 for fewer than two. */
double samples_deviation(const struct samples *samples);
