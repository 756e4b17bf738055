#include "sim/state_college/resident.h"

#include "sim/core/draw.h"
#include "sim/state_college/town.h"

#define HOUR_S 3600.0
#define METRES_PER_S_PER_MPH 0.44704
#define STOPS_PER_TRIP 0.8
#define ANY_HOUR_SHARE 0.01

/* Our assumptions, where the paper is silent. */
#define WALK_BELOW_M 800.0
#define HIGHWAY_FROM_M 4000.0
#define STOP_S 600.0
#define SLOWEST_MPH 0.1

static const double GROUP_SHARES[GROUP_COUNT] = {0.1, 0.5, 0.25, 0.15};

static const struct habits {
    double peak_hours[2];
    double peak_deviation;
    double walking_mph;
    double walking_deviation;
    double trips_per_day;
} HABITS[GROUP_COUNT] = {
    [GROUP_CHILDREN] = {{9, 16}, 1.5, 2.5, 0.5, 1.5},
    [GROUP_STUDENTS] = {{10, 17}, 3, 2.5, 0.3, 3},
    [GROUP_WORKERS] = {{9, 17}, 2, 2.0, 0.3, 2},
    [GROUP_SENIORS] = {{11, 11}, 3, 1.0, 0.3, 0.7},
};

/* Equations 1 and 2. */
static float draw_trip_hour(struct resident *resident)
{
    struct random *random = &resident->random;
    if (draw_chance(random, ANY_HOUR_SHARE)) {
        return (float)random_between(random, 0, 24);
    }
    const struct habits *habits = &HABITS[resident->group];
    double peak = habits->peak_hours[random_below(random, 2)];
    return (float)fmod(draw_normal(random, peak, habits->peak_deviation) + 48, 24);
}

static void plan_day(struct resident *resident)
{
    unsigned count = draw_poisson(&resident->random, HABITS[resident->group].trips_per_day);
    resident->days_planned++;
    while (resident->trips_left < count && resident->trips_left < RESIDENT_MAX_TRIPS) {
        float hour = draw_trip_hour(resident);
        size_t at = resident->trips_left++;
        for (; at > 0 && resident->trips[at - 1] < hour; at--) {
            resident->trips[at] = resident->trips[at - 1];
        }
        resident->trips[at] = hour;
    }
}

static double next_trip_time(struct resident *resident)
{
    while (resident->trips_left == 0) {
        plan_day(resident);
    }
    return (24.0 * (resident->days_planned - 1) + resident->trips[resident->trips_left - 1]) *
           HOUR_S;
}

static double draw_speed(struct resident *resident, double distance)
{
    const struct habits *habits = &HABITS[resident->group];
    double mph =
        distance < WALK_BELOW_M
            ? draw_normal(&resident->random, habits->walking_mph, habits->walking_deviation)
            : draw_normal(&resident->random, distance < HIGHWAY_FROM_M ? 25 : 40, 5);
    return greater(mph, SLOWEST_MPH) * METRES_PER_S_PER_MPH;
}

static void plan_hop(struct resident *resident)
{
    if (resident->hops_left > 0) {
        resident->hops_left--;
        resident->departs = resident->arrives + STOP_S;
    } else {
        resident->departs = greater(resident->arrives, next_trip_time(resident));
        resident->trips_left--;
        resident->trips_begun++;
        resident->hops_left = draw_poisson(&resident->random, STOPS_PER_TRIP);
    }
    /* The district suits the middle of the stay, so that the shares follow the time of day. */
    double leaves = resident->hops_left > 0 ? resident->departs : next_trip_time(resident);
    resident->from = resident->to;
    resident->to = town_draw_whereabouts(&resident->random, (resident->departs + leaves) / 2,
                                         resident->spread);
    double distance = hypot(resident->to.x - resident->from.x, resident->to.y - resident->from.y);
    resident->arrives = resident->departs + distance / draw_speed(resident, distance);
}

struct resident resident_start(struct random random, double spread)
{
    struct resident resident = {.random = random, .spread = spread};
    resident.group =
        (enum resident_group)draw_weighted(&resident.random, GROUP_SHARES, GROUP_COUNT);
    resident.to = town_draw_whereabouts(&resident.random, 0, spread);
    return resident;
}

struct motion resident_at(struct resident *resident, double time_s)
{
    while (time_s >= resident->arrives) {
        plan_hop(resident);
    }
    if (time_s < resident->departs) {
        return (struct motion){.position = resident->from};
    }
    return motion_along(resident->from, resident->to, resident->arrives - resident->departs,
                        time_s - resident->departs);
}
