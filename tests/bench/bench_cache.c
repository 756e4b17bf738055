/*
 * The cache core alone: the cost of a hit as it grows, memory, two threads, and the stall that a
 * large fill causes. Each figure is a ratio within this run, or a median of interleaved rounds.
 */
#include "sim/core/origin.h"

#include <malloc.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#define ROUNDS 9
#define HITS_PER_ROUND 100000
/* Metres between neighbouring points, and between the corners of neighbouring regions. */
#define SPACING 100.0

struct bed {
    struct cache *cache;
    struct space *space;
    double side;      /* of the square that is cached */
    double busy_side; /* of the part of it that the queries visit */
    bool regions;
    size_t json_bytes;
};

static double seconds(clockid_t clock)
{
    struct timespec now;
    clock_gettime(clock, &now);
    return (double)now.tv_sec + (double)now.tv_nsec * 1e-9;
}

static void must(bool holds, const char *what)
{
    if (!holds) {
        fprintf(stderr, "bench_cache: %s\n", what);
        exit(1);
    }
}

static int by_value(const void *a, const void *b)
{
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

static double median(double values[ROUNDS])
{
    qsort(values, ROUNDS, sizeof *values, by_value);
    return values[ROUNDS / 2];
}

/* One point in each square of the grid, made afresh for each request as a real reply's would be. */
static bool fetch_points(void *context, const struct fetch_request *request,
                         struct fetch_reply *reply, struct error *error)
{
    struct bed *bed = context;
    struct box box = request->query->kind == QUERY_BOX ? request->query->box.parts[0]
                                                       : query_footprint(request->query).parts[0];
    box = box_intersection(box, (struct box){0, 0, bed->side - 1, bed->side - 1});
    for (long y = lround(floor(box.min_y / SPACING)); (double)y * SPACING <= box.max_y; y++) {
        for (long x = lround(floor(box.min_x / SPACING)); (double)x * SPACING <= box.max_x; x++) {
            struct random random = {(uint64_t)(y << 20 | x)};
            uint64_t id = random_next(&random) >> 32;
            struct point at = {(double)x * SPACING + (double)random_below(&random, 99),
                               (double)y * SPACING + (double)random_below(&random, 99)};
            if (box_contains(box, at)) {
                must(origin_add_point(&reply->features, id, at,
                                      TEXT("{\"name\":\"A place to go\",\"category\":\"cafes\"}"),
                                      error),
                     "out of memory");
                bed->json_bytes += reply->features.items[reply->features.count - 1]->length;
            }
        }
    }
    return true;
}

static void open_bed(struct bed *bed, enum strategy strategy, size_t count, size_t max_bytes)
{
    struct cache_settings settings = cache_settings_default();
    settings.max_bytes = max_bytes;
    settings.readers = 2;
    struct space_settings space = space_settings_default();
    space.crs = CRS_PLANAR;
    space.strategy = strategy;
    *bed = (struct bed){.cache = cache_new(&settings),
                        .side = floor(sqrt((double)count)) * SPACING,
                        .regions = strategy == STRATEGY_HISTORY};
    bed->space = space_open(bed->cache, &space);
    bed->busy_side = bed->side;
}

static void close_bed(struct bed *bed)
{
    space_close(bed->space);
    cache_free(bed->cache);
}

static bool ask(struct bed *bed, const struct query *query, size_t reader)
{
    struct lookup_options options = {
        .backend = ORIGIN_TRAITS, .reader = reader, .seeding = query->kind == QUERY_BOX};
    struct lookup lookup;
    char storage[8192];
    struct buffer body = buffer_on(storage, sizeof storage);
    lookup_begin(&lookup, bed->space, query, &options);
    must(lookup_run(&lookup, fetch_points, bed, 0, NULL), "a lookup failed");
    answer_write_members(&body, &lookup.result.answer);
    bool hit = lookup.result.outcome == OUTCOME_HIT;
    lookup_end(&lookup);
    buffer_free(&body);
    return hit;
}

static void seed(struct bed *bed, struct box box)
{
    struct query query = query_of(QUERY_BOX, CRS_PLANAR);
    query.box = (struct area){{box}, 1};
    ask(bed, &query, 1);
}

/* About ten features in each answer. */
static struct query query_at(enum query_kind kind, double x, double y)
{
    struct query query = query_of(kind, CRS_PLANAR);
    query.position = (struct point){x, y};
    query.width = query.height = 3.16 * SPACING;
    query.radius = kind == QUERY_RADIUS ? 1.78 * SPACING : INFINITY;
    query.k = 10;
    return query;
}

/* Coverage of the whole square; or a small estimate in each of its cells. */
static void fill(struct bed *bed)
{
    long steps = lround(ceil(bed->side / (bed->regions ? SPACING : 64 * SPACING)));
    for (long i = 0; i < steps * steps; i++) {
        ldiv_t cell = ldiv(i, steps);
        struct point at = {(double)cell.rem * SPACING, (double)cell.quot * SPACING};
        for (int corner = 0; bed->regions && corner < 4; corner++) {
            struct query query = query_at(QUERY_WINDOW, at.x + (corner & 1 ? 0.9 : 0.1),
                                          at.y + (corner & 2 ? 0.9 : 0.1));
            ask(bed, &query, 0);
        }
        if (!bed->regions) {
            seed(bed,
                 (struct box){at.x * 64, at.y * 64, (at.x + SPACING) * 64, (at.y + SPACING) * 64});
        }
    }
}

struct runner {
    struct bed *bed;
    size_t reader;
    double cpu_s;
};

static void *run_hits(void *context)
{
    struct runner *runner = context;
    const struct bed *bed = runner->bed;
    struct random random = {(uint64_t)(seconds(CLOCK_MONOTONIC) * 1e9)};
    double start = seconds(CLOCK_THREAD_CPUTIME_ID);
    for (int i = 0; i < HITS_PER_ROUND; i++) {
        double x = random_between(&random, 6 * SPACING, bed->busy_side - 6 * SPACING);
        double y = random_between(&random, 6 * SPACING, bed->busy_side - 6 * SPACING);
        struct query query = bed->regions
                                 ? query_at(QUERY_WINDOW, floor(x / SPACING) * SPACING + 0.5,
                                            floor(y / SPACING) * SPACING + 0.5)
                                 : query_at(i % 3, x, y);
        must(ask(runner->bed, &query, runner->reader), "a query missed");
    }
    runner->cpu_s = seconds(CLOCK_THREAD_CPUTIME_ID) - start;
    return NULL;
}

static double hit_us(struct bed *bed, double busy_side)
{
    struct runner runner = {.bed = bed};
    bed->busy_side = busy_side;
    run_hits(&runner);
    return runner.cpu_s / HITS_PER_ROUND * 1e6;
}

static void compare_sizes(struct bed *small, struct bed *large, const char *what)
{
    double costs[3][ROUNDS];
    for (int round = 0; round < ROUNDS; round++) {
        costs[0][round] = hit_us(small, small->side);
        costs[1][round] = hit_us(large, large->side) / costs[0][round];
        costs[2][round] = hit_us(large, small->side) / costs[0][round];
    }
    printf("growth, %s: %.2f us a hit; times %.2f when queries spread over all of it, %.2f when "
           "they stay on the same ground\n",
           what, median(costs[0]), median(costs[1]), median(costs[2]));
}

static double hits_per_second(struct bed *beds[2], size_t threads)
{
    struct runner runners[2] = {{beds[0], 0, 0}, {beds[1], 1, 0}};
    pthread_t ids[2];
    double start = seconds(CLOCK_MONOTONIC);
    for (size_t i = 0; i < threads; i++) {
        pthread_create(&ids[i], NULL, run_hits, &runners[i]);
    }
    for (size_t i = 0; i < threads; i++) {
        pthread_join(ids[i], NULL);
    }
    return (double)threads * HITS_PER_ROUND / (seconds(CLOCK_MONOTONIC) - start);
}

/* Two caches that share nothing show what the machine's two processors can give at all. */
static void compare_threads(struct bed *bed, struct bed *twin)
{
    double shared[ROUNDS];
    double apart[ROUNDS];
    for (int round = 0; round < ROUNDS; round++) {
        double alone = hits_per_second((struct bed *[]){bed, bed}, 1);
        shared[round] = hits_per_second((struct bed *[]){bed, bed}, 2) / alone;
        apart[round] = hits_per_second((struct bed *[]){bed, twin}, 2) / alone;
    }
    printf("threads: two on one cache do %.2f times the hits of one; on separate caches, %.2f\n",
           median(shared), median(apart));
}

struct watch {
    struct bed *bed;
    atomic_bool stop;
    double longest_s;
};

static void *watch_hits(void *context)
{
    struct watch *watch = context;
    struct query query = query_at(QUERY_WINDOW, 1000, 1000);
    while (!watch->stop) {
        double start = seconds(CLOCK_MONOTONIC);
        ask(watch->bed, &query, 0);
        watch->longest_s = greater(watch->longest_s, seconds(CLOCK_MONOTONIC) - start);
    }
    return NULL;
}

static void measure_stall(struct bed *bed)
{
    double longest[ROUNDS];
    double start = bed->side + 100 * SPACING;
    bed->side *= 3;
    for (int round = 0; round < ROUNDS; round++) {
        struct watch watch = {.bed = bed};
        pthread_t id;
        pthread_create(&id, NULL, watch_hits, &watch);
        double x = start + round * 100 * SPACING;
        seed(bed, (struct box){x, 0, x + 71 * SPACING, 71 * SPACING});
        watch.stop = true;
        pthread_join(id, NULL);
        longest[round] = watch.longest_s * 1e3;
    }
    double usual = median(longest);
    printf("stall: the slowest hit during a fill of 5,000 features takes %.2f ms (at worst %.2f)\n",
           usual, longest[ROUNDS - 1]);
}

static double heap_bytes(void)
{
    struct mallinfo2 heap = mallinfo2();
    return (double)(heap.uordblks + heap.hblkhd);
}

static void measure_features(void)
{
    struct bed beds[3];
    for (int i = 0; i < 3; i++) {
        double before = heap_bytes();
        open_bed(&beds[i], STRATEGY_COVERAGE, i == 2 ? 1000000 : 100000, (size_t)1 << 30);
        fill(&beds[i]);
        struct cache_stats stats = cache_stats(beds[i].cache);
        double used = heap_bytes() - before;
        if (i > 0) {
            printf("memory, %llu points: %.1f bytes each beyond their JSON; cache_bytes is %.3f of "
                   "the heap\n",
                   (unsigned long long)stats.features,
                   (used - (double)beds[i].json_bytes) / (double)stats.features,
                   (double)stats.bytes / used);
        }
    }
    compare_sizes(&beds[0], &beds[2], "100,000 to 1,000,000 features");
    compare_threads(&beds[0], &beds[1]);
    measure_stall(&beds[2]);
    for (int i = 0; i < 3; i++) {
        close_bed(&beds[i]);
    }
}

static void measure_regions(void)
{
    struct bed beds[2];
    for (int i = 0; i < 2; i++) {
        open_bed(&beds[i], STRATEGY_HISTORY, i == 1 ? 100489 : 10000, (size_t)1 << 30);
        fill(&beds[i]);
    }
    compare_sizes(&beds[0], &beds[1], "10,000 to 100,000 regions");
    close_bed(&beds[0]);
    close_bed(&beds[1]);
}

int main(void)
{
    measure_features();
    measure_regions();
    return 0;
}
