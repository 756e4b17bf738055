/*
 * The cost and the size of regions, for each kind of query, among uniform points on lonlat. Costs
 * are also given as multiples of answering the query from an R*-tree, which a region saves.
 */
#include "evr/base/random.h"
#include "evr/geo/rtree.h"
#include "evr/region/estimate.h"
#include "evr/region/exact.h"
#include "evr/region/region_parts.h"

#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#define FEATURES 20000
#define QUERIES 2000
#define WITNESSES 100
#define PROBES 20

static const struct box TOWN = {13.2, 52.4, 13.6, 52.64};

struct costs {
    double answer;
    double exact;
    double with;
    double contains;
    double drawing;
    size_t corners;
    size_t witnesses;
    size_t hits;
    size_t regions;
};

static double cpu_us(void)
{
    struct timespec now;
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
    return (double)now.tv_sec * 1e6 + (double)now.tv_nsec / 1e3;
}

static struct point random_in(struct random *random, struct box box)
{
    double x = random_between(random, box.min_x, box.max_x);
    return (struct point){x, random_between(random, box.min_y, box.max_y)};
}

struct relay {
    feature_visitor *visit;
    void *context;
};

static bool relay_entry(void *context, const struct rtree_entry *entry)
{
    const struct relay *relay = context;
    return relay->visit(relay->context, entry->item);
}

static bool search(void *tree, struct box box, feature_visitor *visit, void *context)
{
    return rtree_search(tree, box, relay_entry, &(struct relay){visit, context});
}

static bool offer(void *answer, const struct rtree_entry *entry)
{
    return answer_offer(answer, entry->item);
}

static void evaluate(const struct rtree *tree, const struct query *query, struct answer *answer)
{
    answer_begin(answer, query);
    if (query->kind == QUERY_WINDOW) {
        rtree_search(tree, answer->footprint.parts[0], offer, answer);
    } else {
        rtree_search_near(tree, &answer->ruler, &answer->reach, offer, answer);
    }
    answer_finish(answer, FEATURES, NULL);
}

static struct estimate *learn(const struct answer *answer, const struct point *witnesses)
{
    const struct query *query = answer->query;
    const enum estimate_kind kinds[] = {ESTIMATE_WINDOW, ESTIMATE_DISC, ESTIMATE_HULL};
    struct estimate_rule rule = {kinds[query->kind], query->crs,    query->width,
                                 query->height,      query->radius, answer->count > 0};
    struct estimate *estimate = estimate_new(&rule, query->position);
    for (size_t i = 0; estimate && i < WITNESSES; i++) {
        struct estimate *grown = estimate_with(estimate, witnesses[i]);
        if (grown) {
            estimate_release(estimate);
            estimate = grown;
        }
    }
    if (!estimate) {
        abort();
    }
    return estimate;
}

static void time_estimate(const struct answer *answer, const struct region *region,
                          struct random *random, struct costs *costs)
{
    struct point points[WITNESSES + PROBES];
    for (size_t count = 0; count < WITNESSES + PROBES;) {
        points[count] = random_in(random, region_bounds(region));
        count += region_contains(region, points[count]);
    }
    double start = cpu_us();
    struct estimate *estimate = learn(answer, points);
    double learned = cpu_us();
    for (size_t i = 0; i < PROBES; i++) {
        costs->hits += estimate_contains(estimate, points[WITNESSES + i]);
    }
    double probed = cpu_us();
    region_release(estimate_region(estimate, true));
    costs->drawing += cpu_us() - probed;
    costs->with += (learned - start) / WITNESSES;
    costs->contains += (probed - learned) / PROBES;
    costs->witnesses += estimate_witness_count(estimate);
    estimate_release(estimate);
}

static void measure(struct rtree *tree, const char *name, struct query query)
{
    struct random random = {2};
    struct feature_source source = {.search = search, .context = tree};
    struct costs costs = {0};
    for (size_t i = 0; i < QUERIES; i++) {
        query.position = random_in(&random, box_grow(TOWN, -0.05, -0.05));
        struct answer answer;
        double start = cpu_us();
        evaluate(tree, &query, &answer);
        double answered = cpu_us();
        struct region *region = exact_region(&answer, &source);
        costs.exact += cpu_us() - answered;
        costs.answer += answered - start;
        if (region) {
            costs.regions++;
            costs.corners += region->shape->point_count - region->shape->part_count;
            time_estimate(&answer, region, &random, &costs);
        }
        region_release(region);
        answer_free(&answer);
    }
    double regions = (double)costs.regions;
    printf("%-14s %7.1f %7.1f %6.1fx %7.1f %9.2f %6.2fx %7.2f %8.0f %9.1f %5.0f%%\n", name,
           costs.answer / QUERIES, costs.exact / QUERIES, costs.exact / costs.answer,
           (double)costs.corners / regions, costs.contains / regions,
           costs.contains / regions / (costs.answer / QUERIES), costs.with / regions,
           costs.drawing / regions, (double)costs.witnesses / regions,
           100 * (double)costs.hits / regions / PROBES);
}

static void scatter(struct rtree *tree, struct feature_list *features)
{
    struct random random = {1};
    for (int i = 0; i < FEATURES; i++) {
        struct point at = random_in(&random, TOWN);
        char json[200];
        snprintf(json, sizeof json,
                 "{\"type\":\"Feature\",\"id\":%d,\"properties\":null,\"geometry\":"
                 "{\"type\":\"Point\",\"coordinates\":[%.7f,%.7f]}}",
                 i, at.x, at.y);
        struct feature *feature = feature_parse(text_of(json), NULL);
        if (!feature || !feature_list_add(features, feature) ||
            !rtree_insert(tree, feature_bounds(feature), feature)) {
            abort();
        }
    }
}

int main(void)
{
    struct rtree tree = {0};
    struct feature_list features = {0};
    scatter(&tree, &features);
    printf("%-14s %7s %7s %7s %7s %9s %7s %7s %8s %9s %6s\n", "CPU us", "answer", "exact", "",
           "corners", "contains", "", "with", "drawing", "witnesses", "hits");
    struct query window = query_of(QUERY_WINDOW, CRS_LONLAT);
    struct query radius = query_of(QUERY_RADIUS, CRS_LONLAT);
    struct query nearest = query_of(QUERY_NEAREST, CRS_LONLAT);
    window.width = window.height = 600;
    measure(&tree, "window 600 m", window);
    window.width = window.height = 100;
    measure(&tree, "window 100 m", window);
    radius.radius = 350;
    measure(&tree, "radius 350 m", radius);
    radius.radius = 60;
    measure(&tree, "radius 60 m", radius);
    measure(&tree, "nearest 1", nearest);
    nearest.k = 10;
    measure(&tree, "nearest 10", nearest);
    rtree_free(&tree);
    feature_list_free(&features);
    return 0;
}
