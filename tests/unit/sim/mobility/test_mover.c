#include "evr/geo/crs.h"
#include "sim/core/draw.h"
#include "sim/mobility/mover.h"
#include "tests/unit/support/unit.h"

#include <string.h>

static struct mover start(enum mobility model, struct box bounds)
{
    bool trip = model <= MOBILITY_SQUARE;
    struct mobility_settings settings = {.model = model,
                                         .bounds = bounds,
                                         .heading = {1, 0},
                                         .min_speed = 0.5,
                                         .max_speed = 1,
                                         .leg_s = trip ? 1 : 20,
                                         .min_pause_s = 10,
                                         .max_pause_s = 10,
                                         .max_turn = M_PI / 6};
    return mover_start(&settings, draw_stream(1, 0));
}

/* `path` holds a digit for x and one for y at each second. */
static void assert_path(struct mover *mover, const char *path)
{
    for (size_t second = 0; 3 * second < strlen(path); second++) {
        struct point expected = {path[3 * second] - '0', path[3 * second + 1] - '0'};
        assert_true(point_equal(mover_at(mover, (double)second).position, expected));
    }
}

static void a_one_way_trip_ends_at_the_edge(void **state)
{
    struct mover mover = start(MOBILITY_ONE_WAY, (struct box){0, 0, 2.5, 1});
    assert_path(&mover, "00 10 20 20");
    assert_true(mover_at(&mover, 4).finished);
}

static void a_round_trip_turns_at_the_edge_and_at_its_start(void **state)
{
    struct mover mover = start(MOBILITY_ROUND, (struct box){-5, 0, 2, 1});
    assert_path(&mover, "00 10 20 10 00 10");
}

static void a_square_trip_goes_round_the_bounds(void **state)
{
    struct mover mover = start(MOBILITY_SQUARE, (struct box){0, 0, 2, 1});
    assert_path(&mover, "00 10 20 21 11 01 00 10");
}

static void a_random_trip_visits_every_cell_by_single_steps(void **state)
{
    struct mover mover = start(MOBILITY_RANDOM, (struct box){0, 0, 3, 3});
    unsigned visited = 0;
    struct motion previous = mover_at(&mover, 0);
    for (int second = 1; second < 1000; second++) {
        struct motion motion = mover_at(&mover, second);
        assert_true(fabs(previous.velocity.x) + fabs(previous.velocity.y) == 1);
        assert_true(motion.position.x == previous.position.x + previous.velocity.x);
        require(box_contains(mover.settings.bounds, motion.position));
        visited |= 1U << (int)(4 * motion.position.x + motion.position.y);
        previous = motion;
    }
    assert_int_equal(visited, 0xffff);
}

/* Returns the share of the turns that were within the directed model's limit. */
static double follow_waypoints(enum mobility model)
{
    struct mover mover = start(model, (struct box){0, 0, 100, 100});
    struct point heading = {0, 0};
    struct motion previous = mover_at(&mover, 0);
    double turns = 0, gentle = 0;
    for (int second = 1; second < 100000; second++) {
        struct motion motion = mover_at(&mover, second);
        assert_true(box_contains(mover.settings.bounds, motion.position));
        assert_true(crs_distance(CRS_PLANAR, previous.position, motion.position) <= 1 + 1e-9);
        double speed = hypot(motion.velocity.x, motion.velocity.y);
        if (speed > 0 && point_equal(previous.velocity, (struct point){0, 0})) {
            turns++;
            gentle += heading.x * motion.velocity.x + heading.y * motion.velocity.y >=
                      speed * cos(M_PI / 6);
            heading = (struct point){motion.velocity.x / speed, motion.velocity.y / speed};
        }
        previous = motion;
    }
    return gentle / turns;
}

static void directed_movement_keeps_its_heading_more_than_random_waypoints(void **state)
{
    assert_true(follow_waypoints(MOBILITY_WAYPOINT) < 0.1);
    assert_true(follow_waypoints(MOBILITY_DIRECTED) > 0.4);
}

static void a_walk_alternates_legs_and_pauses(void **state)
{
    struct mover mover = start(MOBILITY_WALK, BOX_EMPTY);
    for (int second = 0; second < 3000; second++) {
        struct point velocity = mover_at(&mover, second + 0.5).velocity;
        double speed = hypot(velocity.x, velocity.y);
        assert_true(second % 30 < 20 ? speed >= 0.5 && speed <= 1 : speed == 0);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_one_way_trip_ends_at_the_edge),
        cmocka_unit_test(a_round_trip_turns_at_the_edge_and_at_its_start),
        cmocka_unit_test(a_square_trip_goes_round_the_bounds),
        cmocka_unit_test(a_random_trip_visits_every_cell_by_single_steps),
        cmocka_unit_test(directed_movement_keeps_its_heading_more_than_random_waypoints),
        cmocka_unit_test(a_walk_alternates_legs_and_pauses),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
