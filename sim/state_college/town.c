#include "sim/state_college/town.h"

#include "sim/core/draw.h"
#include "sim/core/origin.h"

#include <stdio.h>

#define DISTRICTS 4
#define PLACES_STREAM UINT64_MAX
/* Our assumption: most places gather round the districts' centres, and the rest lie anywhere. */
#define CLUSTERED_SHARE 0.8
#define CLUSTER_DEVIATION_M 800.0

/* Centre, west, south and northeast. */
static const struct point CENTRES[DISTRICTS] = {
    {6000, 6000}, {2000, 7000}, {6000, 3000}, {10000, 8000}};
static const double DEVIATIONS[DISTRICTS] = {100, 60, 60, 100};
static const double WORKING_SHARES[DISTRICTS] = {0.4, 0.2, 0.2, 0.2};
static const double RESTING_SHARES[DISTRICTS] = {0.25, 0.25, 0.25, 0.25};
static const struct box BOUNDS = {0, 0, TOWN_SIDE_M, TOWN_SIDE_M};

const char *const town_categories[TOWN_CATEGORIES] = {
    "restaurants", "cafes",    "groceries", "fuel",    "bars",      "banks",     "parking",
    "pharmacies",  "hotels",   "clothes",   "gyms",    "doctors",   "bookshops", "parks",
    "schools",     "churches", "garages",   "cinemas", "libraries", "museums"};

const struct town_example town_examples[] = {
    {"the 3 nearest cafes",
     "/collections/places/nearest?x=6000&y=6000&k=3&filter=category=%27cafes%27"},
    {"the same, 20 m further on",
     "/collections/places/nearest?x=6020&y=6000&k=3&filter=category=%27cafes%27"},
    {"everything in a 300 m window, and where that answer holds",
     "/collections/places/window?x=6000&y=6000&w=300&h=300&region=true"},
    {"everything within 200 m, with distances",
     "/collections/places/radius?x=6000&y=6000&r=200&distance=true"},
    {NULL, NULL},
};

struct point town_snap(struct point position)
{
    return (struct point){round(lesser(greater(position.x, 0), TOWN_SIDE_M) * 10) / 10,
                          round(lesser(greater(position.y, 0), TOWN_SIDE_M) * 10) / 10};
}

bool town_is_working_time(double time_s)
{
    double hour = fmod(time_s / 3600, 24);
    return hour >= 9 && hour < 17;
}

/* A normal distribution, cut off at the town's edges. */
static struct point draw_near(struct random *random, struct point centre, double deviation)
{
    struct point point;
    do {
        point.x = draw_normal(random, centre.x, deviation);
        point.y = draw_normal(random, centre.y, deviation);
    } while (!box_contains(BOUNDS, point));
    return point;
}

struct point town_draw_whereabouts(struct random *random, double time_s, double spread)
{
    const double *shares = town_is_working_time(time_s) ? WORKING_SHARES : RESTING_SHARES;
    size_t district = draw_weighted(random, shares, DISTRICTS);
    return draw_near(random, CENTRES[district], DEVIATIONS[district] * spread);
}

static struct point draw_place(struct random *random)
{
    if (!draw_chance(random, CLUSTERED_SHARE)) {
        return draw_point(random, BOUNDS);
    }
    return draw_near(random, CENTRES[draw_weighted(random, WORKING_SHARES, DISTRICTS)],
                     CLUSTER_DEVIATION_M);
}

bool town_places(uint64_t seed, struct feature_list *places, struct error *error)
{
    struct random random = draw_stream(seed, PLACES_STREAM);
    for (unsigned id = 1; id <= TOWN_PLACES; id++) {
        char properties[80];
        snprintf(properties, sizeof properties, "{\"category\":\"%s\",\"name\":\"Place %u\"}",
                 town_categories[(id - 1) % TOWN_CATEGORIES], id);
        if (!origin_add_point(places, id, town_snap(draw_place(&random)), text_of(properties),
                              error)) {
            return false;
        }
    }
    return true;
}
