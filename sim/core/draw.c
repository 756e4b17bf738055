#include "sim/core/draw.h"

#include <stdlib.h>

struct random draw_stream(uint64_t seed, uint64_t stream)
{
    struct random mixer = {seed};
    mixer.state = random_next(&mixer) + stream;
    return (struct random){random_next(&mixer)};
}

bool draw_chance(struct random *random, double probability)
{
    return random_between(random, 0, 1) < probability;
}

double draw_exponential(struct random *random, double mean)
{
    return -mean * log(1 - random_between(random, 0, 1));
}

/* Box and Muller's method. */
double draw_normal(struct random *random, double mean, double deviation)
{
    double radius = sqrt(draw_exponential(random, 2));
    return mean + deviation * radius * cos(random_between(random, 0, 2 * M_PI));
}

unsigned draw_poisson(struct random *random, double mean)
{
    double floor = exp(-mean);
    double product = random_between(random, 0, 1);
    unsigned count = 0;
    for (; product > floor; count++) {
        product *= random_between(random, 0, 1);
    }
    return count;
}

size_t draw_weighted(struct random *random, const double *weights, size_t count)
{
    double total = 0;
    for (size_t i = 0; i < count; i++) {
        total += weights[i];
    }
    double rest = random_between(random, 0, total);
    size_t index = 0;
    for (; index + 1 < count && rest >= weights[index]; index++) {
        rest -= weights[index];
    }
    return index;
}

struct point draw_point(struct random *random, struct box box)
{
    double x = random_between(random, box.min_x, box.max_x);
    return (struct point){x, random_between(random, box.min_y, box.max_y)};
}

bool zipf_init(struct zipf *zipf, size_t count, double skew)
{
    *zipf = (struct zipf){calloc(count, sizeof(double)), count};
    double total = 0;
    for (size_t rank = 0; zipf->cumulative && rank < count; rank++) {
        total += pow((double)rank + 1, -skew);
        zipf->cumulative[rank] = total;
    }
    return zipf->cumulative != NULL;
}

size_t zipf_draw(const struct zipf *zipf, struct random *random)
{
    size_t low = 0;
    size_t high = zipf->count - 1;
    double drawn = random_between(random, 0, zipf->cumulative[high]);
    while (low < high) {
        size_t middle = low + (high - low) / 2;
        if (zipf->cumulative[middle] > drawn) {
            high = middle;
        } else {
            low = middle + 1;
        }
    }
    return low;
}

void zipf_free(struct zipf *zipf)
{
    free(zipf->cumulative);
    *zipf = (struct zipf){0};
}
