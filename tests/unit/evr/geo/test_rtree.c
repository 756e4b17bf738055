#include "evr/base/array.h"
#include "evr/base/random.h"
#include "evr/geo/rtree.h"
#include "tests/unit/support/allocation.h"
#include "tests/unit/support/unit.h"

#define ITEMS 3000

enum layout {
    SCATTERED,
    IN_A_LINE,
    IDENTICAL,
    ALL_SIZES,
    LAYOUTS
};

struct item {
    struct box box;
    bool present;
    unsigned visits;
};

struct world {
    struct rtree tree;
    struct random random;
    enum layout layout;
    struct item items[ITEMS];
};

static struct world *world_new(enum layout layout, uint16_t fanout)
{
    struct world *world = calloc(1, sizeof(*world));
    require(world);
    world->layout = layout;
    world->tree.fanout = fanout;
    world->random.state = 100 * (uint64_t)layout + fanout;
    return world;
}

static void world_free(struct world *world)
{
    rtree_free(&world->tree);
    assert_int_equal(world->tree.bytes, 0);
    free(world);
}

static struct box random_box(struct world *world)
{
    struct random *random = &world->random;
    struct box box =
        box_at((struct point){random_between(random, -180, 180), random_between(random, -90, 90)});
    double size = pow(2, random_between(random, -10, 9));
    switch (world->layout) {
    case IN_A_LINE:
        return (struct box){box.min_x, 7, box.max_x, 7};
    case IDENTICAL:
        return box_at((struct point){1, 2});
    case ALL_SIZES:
        return box_grow(box, size > 400 ? INFINITY : size, size);
    default:
        return box;
    }
}

static void toggle(struct world *world, struct item *item)
{
    if (item->present) {
        assert_true(rtree_remove(&world->tree, item->box, item));
        assert_false(rtree_remove(&world->tree, item->box, item));
    } else {
        item->box = random_box(world);
        assert_true(rtree_insert(&world->tree, item->box, item));
    }
    item->present = !item->present;
}

static bool load(struct world *world, size_t count)
{
    struct rtree_entry entries[ITEMS];
    for (size_t i = 0; i < count; i++) {
        world->items[i].box = random_box(world);
        entries[i] = (struct rtree_entry){world->items[i].box, &world->items[i]};
    }
    bool loaded = rtree_load(&world->tree, entries, count);
    for (size_t i = 0; i < count; i++) {
        world->items[i].present = loaded;
    }
    return loaded;
}

/* Checks balance, fill and tight boxes, and sums up the account. Returns the node's bounds. */
static struct box check_node(const struct rtree *tree, const struct rtree_node *node,
                             struct rtree *sum)
{
    size_t fanout = tree->fanout ? tree->fanout : RTREE_DEFAULT_FANOUT;
    size_t least = node == tree->root ? 1 + (node->level > 0) : fanout < 5 ? 2 : fanout * 2 / 5;
    assert_in_range(node->count, least, node->capacity);
    assert_true(node->capacity <= fanout);
    sum->bytes += allocation_bytes(sizeof(*node) + node->capacity * sizeof(node->entries[0]));
    sum->count += node->level == 0 ? node->count : 0;
    struct box bounds = BOX_EMPTY;
    for (size_t i = 0; i < node->count; i++) {
        if (node->level > 0) {
            const struct rtree_node *child = node->entries[i].item;
            assert_int_equal(child->level, node->level - 1);
            assert_true(box_equal(check_node(tree, child, sum), node->entries[i].box));
        }
        bounds = box_union(bounds, node->entries[i].box);
    }
    return bounds;
}

static bool count_visit(void *context, const struct rtree_entry *entry)
{
    (void)context;
    ((struct item *)entry->item)->visits++;
    return true;
}

static void check_search(struct world *world, struct box box)
{
    assert_true(rtree_search(&world->tree, box, count_visit, NULL));
    for (struct item *item = world->items; item < world->items + ITEMS; item++) {
        bool apart = item->box.max_x < box.min_x || item->box.min_x > box.max_x ||
                     item->box.max_y < box.min_y || item->box.min_y > box.max_y;
        require(item->visits == (item->present && !apart));
        item->visits = 0;
    }
}

static void check(struct world *world)
{
    struct rtree sum = {0};
    const struct rtree *tree = &world->tree;
    struct box bounds = tree->root ? check_node(tree, tree->root, &sum) : BOX_EMPTY;
    assert_true(box_equal(bounds, rtree_bounds(tree)));
    assert_int_equal(sum.count, tree->count);
    assert_int_equal(sum.bytes, tree->bytes);
    check_search(world, (struct box){-180, -90, 180, 90});
    check_search(world, box_grow(random_box(world), 10, 10));
    check_search(world, world->items[0].box);
}

static void churn_keeps_the_tree_balanced_tight_and_searchable(void **state)
{
    (void)state;
    const uint16_t fanouts[] = {0, 4, 7, 256};
    for (size_t run = 0; run < LAYOUTS * ARRAY_LENGTH(fanouts); run++) {
        struct world *world = world_new((enum layout)(run % LAYOUTS), fanouts[run / LAYOUTS]);
        for (size_t step = 0; step < 4000; step++) {
            toggle(world, &world->items[random_below(&world->random, 1200)]);
            if (step % 200 == 0) {
                check(world);
            }
        }
        for (size_t i = 0; i < ITEMS; i++) {
            if (world->items[i].present) {
                toggle(world, &world->items[i]);
            }
        }
        check(world);
        assert_null(world->tree.root);
        world_free(world);
    }
}

static void a_bulk_load_of_any_size_gives_a_tree_that_can_change(void **state)
{
    (void)state;
    for (size_t count = 0; count < ITEMS; count += 1 + count / 8) {
        struct world *world = world_new((enum layout)(count % LAYOUTS), count % 3 ? 0 : 4);
        assert_true(load(world, count));
        check(world);
        for (size_t step = 0; step < 50; step++) {
            toggle(world, &world->items[random_below(&world->random, count + 20) % ITEMS]);
        }
        check(world);
        world_free(world);
    }
}

static size_t nodes_met(const struct rtree_node *node, struct box box)
{
    size_t count = 1;
    for (size_t i = 0; node->level > 0 && i < node->count; i++) {
        if (box_intersects(node->entries[i].box, box)) {
            count += nodes_met(node->entries[i].item, box);
        }
    }
    return count;
}

static size_t search_cost(struct world *world)
{
    size_t cost = 0;
    for (size_t i = 0; i < 2000; i++) {
        cost += nodes_met(world->tree.root, box_grow(random_box(world), 7, 7));
    }
    return cost;
}

static void long_churn_leaves_searches_nearly_as_cheap_as_in_a_packed_tree(void **state)
{
    (void)state;
    struct world *world = world_new(SCATTERED, 0);
    assert_true(load(world, ITEMS));
    size_t packed_cost = search_cost(world);
    size_t packed_bytes = world->tree.bytes;
    for (size_t step = 0; step < 20 * (size_t)ITEMS; step++) {
        toggle(world, &world->items[step % ITEMS]);
        toggle(world, &world->items[step % ITEMS]);
    }
    assert_in_range(search_cost(world), 0, packed_cost * 14 / 10);
    assert_in_range(world->tree.bytes, 0, packed_bytes * 17 / 10);
    world_free(world);
}

struct nearest {
    struct ruler ruler;
    double reach;
    size_t visits;
};

static bool keep_nearest(void *context, const struct rtree_entry *entry)
{
    struct nearest *nearest = context;
    nearest->reach = fmin(nearest->reach, ruler_distance(&nearest->ruler, box_centre(entry->box)));
    nearest->visits++;
    return true;
}

static void a_near_search_finds_all_in_reach_and_prunes_as_the_reach_falls(void **state)
{
    (void)state;
    struct world *world = world_new(SCATTERED, 0);
    assert_true(load(world, ITEMS));
    for (size_t run = 0; run < 200; run++) {
        enum crs crs = run % 2 ? CRS_PLANAR : CRS_LONLAT;
        struct nearest nearest = {ruler_at(crs, box_centre(random_box(world))), INFINITY, 0};
        double reach = crs == CRS_PLANAR ? 20 : 2e6;
        double least = INFINITY;
        rtree_search_near(&world->tree, &nearest.ruler, &reach, count_visit, NULL);
        for (struct item *item = world->items; item < world->items + ITEMS; item++) {
            double distance = ruler_distance(&nearest.ruler, box_centre(item->box));
            /* On the sphere, a box's distance is only a lower bound. */
            require(item->visits == (distance <= reach) ||
                    (crs == CRS_LONLAT && item->visits == 1));
            least = fmin(least, distance);
            item->visits = 0;
        }
        rtree_search_near(&world->tree, &nearest.ruler, &nearest.reach, keep_nearest, &nearest);
        assert_true(nearest.reach == least);
        assert_in_range(nearest.visits, 1, 20);
    }
    world_free(world);
}

static bool stop(void *visits, const struct rtree_entry *entry)
{
    (void)entry;
    ++*(size_t *)visits;
    return false;
}

static void a_visitor_can_stop_either_search(void **state)
{
    (void)state;
    struct world *world = world_new(SCATTERED, 0);
    struct ruler ruler = ruler_at(CRS_PLANAR, (struct point){0, 0});
    size_t visits = 0;
    assert_true(load(world, 500));
    assert_false(rtree_search(&world->tree, rtree_bounds(&world->tree), stop, &visits));
    assert_false(rtree_search_near(&world->tree, &ruler, &(double){INFINITY}, stop, &visits));
    assert_int_equal(visits, 2);
    world_free(world);
}

static void failed_allocations_lose_no_entry(void **state)
{
    (void)state;
    struct world *world = world_new(SCATTERED, 7);
    for (long failing = 1; world->tree.count == 0; failing++) {
        allocation_fail_at(failing);
        assert_true(load(world, 100) != allocation_failed());
        check(world);
    }
    for (struct item *item = world->items + 100; item < world->items + 1000; item++) {
        item->box = random_box(world);
        for (long failing = 1; !item->present; failing++) {
            allocation_fail_at(failing);
            item->present = rtree_insert(&world->tree, item->box, item);
            if (allocation_failed()) {
                check(world);
            }
        }
    }
    allocation_fail_at(0);
    world_free(world);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(churn_keeps_the_tree_balanced_tight_and_searchable),
        cmocka_unit_test(a_bulk_load_of_any_size_gives_a_tree_that_can_change),
        cmocka_unit_test(long_churn_leaves_searches_nearly_as_cheap_as_in_a_packed_tree),
        cmocka_unit_test(a_near_search_finds_all_in_reach_and_prunes_as_the_reach_falls),
        cmocka_unit_test(a_visitor_can_stop_either_search),
        cmocka_unit_test(failed_allocations_lose_no_entry),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
