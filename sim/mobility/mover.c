#include "sim/mobility/mover.h"

#include "sim/core/draw.h"

#define DIRECTED_TRIES 64

static struct point step_from(struct point from, struct point heading, double length)
{
    return (struct point){from.x + heading.x * length, from.y + heading.y * length};
}

static struct point turned_left(struct point heading)
{
    return (struct point){-heading.y, heading.x};
}

static bool can_step(const struct mover *mover, struct point heading)
{
    const struct mobility_settings *settings = &mover->settings;
    return box_contains(settings->bounds,
                        step_from(mover->from, heading, settings->max_speed * settings->leg_s));
}

/* Turns to one of the axes that have room, if any has. */
static void turn_at_random(struct mover *mover)
{
    struct point open[4];
    size_t count = 0;
    struct point heading = {1, 0};
    for (int turn = 0; turn < 4; turn++, heading = turned_left(heading)) {
        if (can_step(mover, heading)) {
            open[count++] = heading;
        }
    }
    if (count > 0) {
        mover->heading = open[random_below(&mover->random, count)];
    }
}

static void plan_trip_step(struct mover *mover)
{
    const struct mobility_settings *settings = &mover->settings;
    bool blocked = !can_step(mover, mover->heading);
    bool home = mover->departs > 0 && point_equal(mover->from, settings->start);
    if (settings->model == MOBILITY_RANDOM) {
        turn_at_random(mover);
    } else if (settings->model == MOBILITY_ROUND && (blocked || home)) {
        mover->heading = turned_left(turned_left(mover->heading));
    } else if (settings->model == MOBILITY_SQUARE && blocked) {
        mover->heading = turned_left(mover->heading);
    }
    mover->finished = !can_step(mover, mover->heading);
    if (!mover->finished) {
        mover->to = step_from(mover->from, mover->heading, settings->max_speed * settings->leg_s);
    }
    mover->arrives = mover->resumes = mover->departs + settings->leg_s;
}

/* Chooses `to`, and returns how far away it is. */
static double choose_waypoint(struct mover *mover)
{
    const struct mobility_settings *settings = &mover->settings;
    bool directed = settings->model == MOBILITY_DIRECTED && mover->departs > 0;
    for (int tries = 1;; tries++) {
        mover->to = draw_point(&mover->random, settings->bounds);
        struct point way = {mover->to.x - mover->from.x, mover->to.y - mover->from.y};
        double length = hypot(way.x, way.y);
        double along = way.x * mover->heading.x + way.y * mover->heading.y;
        if (!directed || tries == DIRECTED_TRIES || along >= length * cos(settings->max_turn)) {
            if (length > 0) {
                mover->heading = (struct point){way.x / length, way.y / length};
            }
            return length;
        }
    }
}

static void plan_free_leg(struct mover *mover)
{
    const struct mobility_settings *settings = &mover->settings;
    double speed = random_between(&mover->random, settings->min_speed, settings->max_speed);
    if (settings->model == MOBILITY_WALK) {
        double angle = random_between(&mover->random, 0, 2 * M_PI);
        mover->heading = (struct point){cos(angle), sin(angle)};
        mover->to = step_from(mover->from, mover->heading, speed * settings->leg_s);
        mover->arrives = mover->departs + settings->leg_s;
    } else {
        mover->arrives = mover->departs + choose_waypoint(mover) / speed;
    }
    mover->resumes = mover->arrives +
                     random_between(&mover->random, settings->min_pause_s, settings->max_pause_s);
}

struct motion motion_along(struct point from, struct point to, double duration, double elapsed)
{
    struct point velocity = {(to.x - from.x) / duration, (to.y - from.y) / duration};
    return (struct motion){.position = step_from(from, velocity, elapsed), .velocity = velocity};
}

struct mover mover_start(const struct mobility_settings *settings, struct random random)
{
    return (struct mover){.settings = *settings,
                          .random = random,
                          .from = settings->start,
                          .to = settings->start,
                          .heading = settings->heading};
}

struct motion mover_at(struct mover *mover, double time)
{
    while (!mover->finished && time >= mover->resumes) {
        mover->from = mover->to;
        mover->departs = mover->resumes;
        if (mover->settings.model <= MOBILITY_SQUARE) {
            plan_trip_step(mover);
        } else {
            plan_free_leg(mover);
        }
        mover->finished |= !(mover->resumes > mover->departs);
    }
    if (mover->finished || time >= mover->arrives) {
        return (struct motion){.position = mover->to, .finished = mover->finished};
    }
    return motion_along(mover->from, mover->to, mover->arrives - mover->departs,
                        time - mover->departs);
}
