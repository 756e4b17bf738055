#include "sim/coherence/relay.h"

#include <math.h>

/* Rounding the running total keeps each share within one of its due, and the sum exact. */
void relay_share(const double *weights, size_t count, unsigned total, unsigned *shares)
{
    double sum = 0;
    for (size_t i = 0; i < count; i++) {
        sum += weights[i];
    }
    double running = 0;
    unsigned given = 0;
    for (size_t i = 0; i < count; i++) {
        running += weights[i];
        unsigned due = sum > 0 ? (unsigned)lround(running / sum * total) : 0;
        shares[i] = due - given;
        given = due;
    }
}
