/* Draws from the distributions that the models use. */
#pragma once

#include "evr/base/random.h"
#include "evr/geo/box.h"

/* One of many independent generators for a seed, so that one part's draws do not move another's. */
struct random draw_stream(uint64_t seed, uint64_t stream);

bool draw_chance(struct random *random, double probability);
double draw_exponential(struct random *random, double mean);
double draw_normal(struct random *random, double mean, double deviation);

/* Takes time in proportion to the mean, which is at most 700. */
unsigned draw_poisson(struct random *random, double mean);

/* An index, with a chance in proportion to its weight. */
size_t draw_weighted(struct random *random, const double *weights, size_t count);

struct point draw_point(struct random *random, struct box box);

/* Ranks from 0, with a chance in proportion to 1 / (rank + 1)^skew. */
struct zipf {
    double *cumulative;
    size_t count;
};

/* `count` is positive. False without memory. */
bool zipf_init(struct zipf *zipf, size_t count, double skew);
size_t zipf_draw(const struct zipf *zipf, struct random *random);
void zipf_free(struct zipf *zipf);
