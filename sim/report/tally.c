#include "sim/report/tally.h"

#include "evr/geo/box.h"

/* Welford's method. */
void tally_add(struct tally *tally, double sample)
{
    if (!isfinite(sample)) {
        return;
    }
    tally->least = tally->count == 0 ? sample : lesser(tally->least, sample);
    tally->most = tally->count == 0 ? sample : greater(tally->most, sample);
    double difference = sample - tally->mean;
    tally->mean += difference / (double)++tally->count;
    tally->squares += difference * (sample - tally->mean);
}

double tally_deviation(const struct tally *tally)
{
    return tally->count < 2 ? 0 : sqrt(tally->squares / (double)(tally->count - 1));
}
