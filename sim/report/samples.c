#include "sim/report/samples.h"

#include "evr/geo/box.h"

/* Welford's method. */
void samples_add(struct samples *samples, double sample)
{
    if (!isfinite(sample)) {
        return;
    }
    samples->least = samples->count == 0 ? sample : lesser(samples->least, sample);
    samples->most = samples->count == 0 ? sample : greater(samples->most, sample);
    double difference = sample - samples->mean;
    samples->mean += difference / (double)++samples->count;
    samples->squares += difference * (sample - samples->mean);
}

double samples_deviation(const struct samples *samples)
{
    return samples->count < 2 ? 0 : sqrt(samples->squares / (double)(samples->count - 1));
}
