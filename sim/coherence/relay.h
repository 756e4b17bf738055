/* The relay of a TS-IR: the hosts near its source repeat it for those out of the station's reach.
 */
#pragma once

#include <stddef.h>

/*
 * Shares out `total` transmissions in proportion to the weights, which are not negative. Nobody
 * gets any if all are 0.
 */
void relay_share(const double *weights, size_t count, unsigned total, unsigned *shares);
