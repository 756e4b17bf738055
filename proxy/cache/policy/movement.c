#include "proxy/cache/policy/movement.h"

#include "proxy/cache/policy/policy.h"

struct point movement_between(enum crs crs, struct point from, struct point to)
{
    struct point step = {to.x - from.x, to.y - from.y};
    if (crs == CRS_PLANAR) {
        return step;
    }
    double shrink = cos((from.y + to.y) / 2 * RADIANS_PER_DEGREE);
    return (struct point){remainder(step.x, 360) * shrink * METRES_PER_DEGREE,
                          step.y * METRES_PER_DEGREE};
}

static double smooth(double expected, double newest, double share)
{
    return share * newest + (1 - share) * expected;
}

/* Keeps the old velocity where no time has passed, or the new one is no number. */
static void observe_velocity(struct policy_client *client, struct point position,
                             const struct point *given, double interval)
{
    struct point velocity = client->velocity;
    if (given) {
        velocity = *given;
    } else if (interval > 0) {
        struct point step = movement_between(client->crs, client->position, position);
        velocity = (struct point){step.x / interval, step.y / interval};
    }
    if (isfinite(hypot(velocity.x, velocity.y))) {
        client->velocity = velocity;
    }
}

void policy_observe(const struct policy_settings *settings, struct policy_client *client,
                    enum crs crs, struct point position, const struct point *velocity, double now)
{
    if (client->crs != crs) {
        /* Positions in two systems say nothing about each other. */
        *client = (struct policy_client){.crs = crs};
    }
    double interval = client->observations > 0 ? now - client->time : 0;
    observe_velocity(client, position, velocity, interval);
    double speed = hypot(client->velocity.x, client->velocity.y);
    if (client->expected_interval == 0) {
        client->expected_interval = greater(interval, 0);
        client->expected_speed = speed;
    } else if (interval > 0) {
        client->expected_interval =
            smooth(client->expected_interval, interval, settings->interval_smoothing);
        client->expected_speed = smooth(client->expected_speed, speed, settings->speed_smoothing);
    }
    client->position = position;
    client->time = interval < 0 ? client->time : now;
    client->observations++;
}
