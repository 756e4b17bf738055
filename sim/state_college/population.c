#include "sim/state_college/population.h"

#include <stdlib.h>

#define WORKING_RATE (1 / 2.0 / 3600)
#define RESTING_RATE (1 / 5.0 / 3600)
#define MAX_RESULTS 10
#define CATEGORY_SKEW 1.0
#define WINDOW_SIZES 3

static const unsigned WINDOW_SIDES_M[WINDOW_SIZES] = {600, 1000, 2000};

bool population_init(struct population *population, const struct population_settings *settings,
                     struct error *error)
{
    *population =
        (struct population){.residents = calloc(settings->people, sizeof(struct resident)),
                            .count = settings->people,
                            .random = draw_stream(settings->seed, 0),
                            .now = settings->start_s};
    if (!population->residents ||
        !zipf_init(&population->categories, TOWN_CATEGORIES, CATEGORY_SKEW)) {
        return error_memory(error);
    }
    for (size_t i = 0; i < population->count; i++) {
        population->residents[i] =
            resident_start(draw_stream(settings->seed, i + 1), settings->spread);
    }
    return true;
}

double population_query_rate(double time_s)
{
    return town_is_working_time(time_s) ? WORKING_RATE : RESTING_RATE;
}

struct population_query population_next(struct population *population)
{
    /* Everyone's Poisson processes add up to one, which is thinned outside working hours. */
    struct random *random = &population->random;
    do {
        population->now += draw_exponential(random, 1 / (WORKING_RATE * (double)population->count));
    } while (!draw_chance(random, population_query_rate(population->now) / WORKING_RATE));

    struct population_query query = {.time = population->now,
                                     .person = random_below(random, population->count)};
    query.motion = resident_at(&population->residents[query.person], query.time);
    query.motion.position = town_snap(query.motion.position);
    query.template = zipf_draw(&population->categories, random) * WINDOW_SIZES;
    query.template += random_below(random, WINDOW_SIZES);
    return query;
}

void population_free(struct population *population)
{
    free(population->residents);
    zipf_free(&population->categories);
    *population = (struct population){0};
}

void population_write_parameters(struct buffer *out, size_t template)
{
    unsigned side = WINDOW_SIDES_M[template % WINDOW_SIZES];
    buffer_printf(out, "w=%u&h=%u&limit=%d&filter=category%%3D%%27%s%%27", side, side, MAX_RESULTS,
                  town_categories[template / WINDOW_SIZES]);
}
