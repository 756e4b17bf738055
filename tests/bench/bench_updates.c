/*
 * The CPU time of moving one point, among 10,000 and among 100,000 cached entries at the same
 * density: in the cache, and in the PR-tree with its report.
 */
#include "proxy/coherence/broadcaster.h"
#include "sim/core/draw.h"
#include "sim/core/origin.h"

#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#define SPACING 100.0
#define ROUNDS 21
#define UPDATES_PER_ROUND 100
#define NEVER 1e9

static const size_t sizes[] = {10000, 100000};

struct town {
    size_t count;
    struct point *positions;
    struct origin_backend origin;
    struct cache *caches[2];
    struct space *spaces[2]; /* regions, and segments */
    struct broadcaster *broadcaster;
    struct random random;
    double times_us[3][ROUNDS];
};

static void check(bool succeeded)
{
    if (!succeeded) {
        fprintf(stderr, "the benchmark could not be set up\n");
        exit(1);
    }
}

static double cpu_us(void)
{
    struct timespec now;
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
    return (double)now.tv_sec * 1e6 + (double)now.tv_nsec / 1e3;
}

static void ask(struct town *town, struct space *space, const struct query *query)
{
    struct lookup lookup;
    lookup_begin(&lookup, space, query, &(struct lookup_options){.backend = ORIGIN_TRAITS});
    check(lookup_run(&lookup, origin_backend_fetch, &town->origin, 0, NULL));
    lookup_end(&lookup);
}

/* Gives each point its Voronoi cell and a small window, where updates have dropped them. */
static void warm(struct town *town)
{
    struct query nearest = query_of(QUERY_NEAREST, CRS_PLANAR);
    struct query window = query_of(QUERY_WINDOW, CRS_PLANAR);
    window.width = window.height = SPACING / 4;
    for (size_t i = 0; i < town->count; i++) {
        nearest.position = window.position = town->positions[i];
        ask(town, town->spaces[0], &nearest);
        ask(town, town->spaces[1], &window);
    }
}

static void open_caches(struct town *town)
{
    struct cache_settings cache = cache_settings_default();
    struct space_settings space = space_settings_default();
    cache.max_bytes = (size_t)1 << 30;
    space.crs = CRS_PLANAR;
    space.ttl_s = NEVER;
    space.fetch_ahead = false;
    for (size_t i = 0; i < 2; i++) {
        space.strategy = i == 0 ? STRATEGY_UPSTREAM : STRATEGY_COVERAGE;
        check((town->caches[i] = cache_new(&cache)) &&
              (town->spaces[i] = space_open(town->caches[i], &space)));
    }
}

static void open_town(struct town *town, size_t count)
{
    *town = (struct town){.count = count, .positions = calloc(count, sizeof(struct point))};
    struct coherence_settings settings = coherence_settings_default();
    town->broadcaster = broadcaster_new(&settings, CRS_PLANAR, 1);
    check(town->positions && town->broadcaster);
    double side = sqrt((double)count) * SPACING;
    struct feature_list features = {0};
    for (size_t i = 0; i < count; i++) {
        town->positions[i] = draw_point(&town->random, (struct box){0, 0, side, side});
        check(origin_add_point(&features, i, town->positions[i], TEXT("{}"), NULL));
        struct area ground =
            area_of_window(CRS_PLANAR, town->positions[i], SPACING / 4, SPACING / 4);
        broadcaster_note(town->broadcaster, &ground, NEVER, 0);
    }
    town->origin = (struct origin_backend){store_new(CRS_PLANAR, &features, NULL), 1};
    check(town->origin.store);
    open_caches(town);
}

static struct update move_one(struct town *town)
{
    size_t index = random_below(&town->random, town->count);
    struct point *position = &town->positions[index];
    *position = draw_point(&town->random, box_grow(box_at(*position), SPACING / 10, SPACING / 10));
    struct feature_list made = {0};
    check(origin_add_point(&made, index, *position, TEXT("{}"), NULL));
    struct update update = {.kind = UPDATE_PUT,
                            .id = text_copy(feature_id(made.items[0])),
                            .feature = feature_retain(made.items[0])};
    feature_list_free(&made);
    size_t changed;
    check(update.id && store_apply(town->origin.store, &update, &changed, NULL));
    return update;
}

static void time_round(struct town *town, size_t round)
{
    warm(town);
    struct update updates[UPDATES_PER_ROUND];
    for (size_t i = 0; i < UPDATES_PER_ROUND; i++) {
        updates[i] = move_one(town);
    }
    for (size_t part = 0; part < 3; part++) {
        double start = cpu_us();
        for (size_t i = 0; i < UPDATES_PER_ROUND; i++) {
            if (part < 2) {
                space_apply(town->spaces[part], &updates[i], 0);
            } else {
                broadcaster_publish(town->broadcaster, &updates[i], 0);
            }
        }
        town->times_us[part][round] = (cpu_us() - start) / UPDATES_PER_ROUND;
    }
    for (size_t i = 0; i < UPDATES_PER_ROUND; i++) {
        update_free(&updates[i]);
    }
}

static int compare_times(const void *a, const void *b)
{
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

static double median(double times[ROUNDS])
{
    qsort(times, ROUNDS, sizeof(*times), compare_times);
    return times[ROUNDS / 2];
}

static unsigned long long entries(struct town *town, size_t part)
{
    if (part == 2) {
        return broadcaster_stats(town->broadcaster).areas;
    }
    struct cache_stats stats = cache_stats(town->caches[part]);
    return stats.regions + stats.segments;
}

static void close_town(struct town *town)
{
    for (size_t i = 0; i < 2; i++) {
        space_close(town->spaces[i]);
        cache_free(town->caches[i]);
    }
    broadcaster_free(town->broadcaster);
    store_free(town->origin.store);
    free(town->positions);
}

int main(void)
{
    struct town towns[2];
    open_town(&towns[0], sizes[0]);
    open_town(&towns[1], sizes[1]);
    for (size_t round = 0; round < ROUNDS; round++) {
        time_round(&towns[0], round);
        time_round(&towns[1], round);
    }
    warm(&towns[0]);
    warm(&towns[1]);
    const char *const parts[] = {"cached regions", "cached segments", "PR-tree and report"};
    printf("%-20s %8s %9s %8s %9s %6s\n", "", "entries", "us/update", "entries", "us/update",
           "ratio");
    for (size_t part = 0; part < 3; part++) {
        double small = median(towns[0].times_us[part]);
        double large = median(towns[1].times_us[part]);
        printf("%-20s %8llu %9.2f %8llu %9.2f %6.2f\n", parts[part], entries(&towns[0], part),
               small, entries(&towns[1], part), large, large / small);
    }
    close_town(&towns[0]);
    close_town(&towns[1]);
    return 0;
}
