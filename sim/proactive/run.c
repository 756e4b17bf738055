#include "sim/proactive/run.h"

#include "sim/proactive/baselines.h"
#include "sim/proactive/client.h"
#include "sim/proactive/index_cache.h"

#include <stdlib.h>

#define SPEED 1e-4
#define THINK_TIME_S 50
#define WINDOW_AREA 1e-6
#define JOIN_DISTANCE 5e-5
#define MAX_K 5
#define BITS_PER_S 384000
#define SENSITIVITY 0.2

/* The paper leaves these open. */
#define MAX_PAUSE_S 100
#define MAX_TURN (M_PI / 4)
#define FEEDBACK_PERIOD 100

struct traveller {
    struct run_settings settings;
    struct run_size size;
    struct mover mover;
    struct random random;
    double time;
    struct proactive_client proactive;
    struct baseline_client baseline;
};

const char *scheme_name(enum scheme scheme)
{
    static const char *const names[] = {"PAG", "SEM", "APRO", "FPRO", "CPRO"};
    return names[scheme];
}

static struct mover start_moving(enum mobility model, double speed, uint64_t seed)
{
    struct random random = draw_stream(seed, 1);
    struct mobility_settings mobility = {.model = model,
                                         .bounds = WORLD_SQUARE,
                                         .start = draw_point(&random, WORLD_SQUARE),
                                         .min_speed = 0.5 * speed,
                                         .max_speed = 1.5 * speed,
                                         .max_pause_s = MAX_PAUSE_S,
                                         .max_turn = MAX_TURN};
    return mover_start(&mobility, random);
}

static struct traveller set_out(const struct proactive_world *world, struct run_settings settings,
                                struct run_size size)
{
    double data_bytes = (double)store_count(world->store) * WORLD_MEAN_OBJECT_BYTES;
    struct holdings holdings =
        holdings_of((size_t)(data_bytes * settings.cache_percent / 100), settings.replacement);
    enum proactive_form form = settings.scheme == SCHEME_FPRO   ? FORM_FULL
                               : settings.scheme == SCHEME_CPRO ? FORM_COMPACT
                                                                : FORM_ADAPTIVE;
    struct object_sizes sizes = proactive_world_sizes(world);
    return (struct traveller){
        .settings = settings,
        .size = size,
        .mover = start_moving(settings.mobility, SPEED * size.lengths, world->seed),
        .random = draw_stream(world->seed, 2),
        .proactive = {world->server, sizes, holdings, form,
                      .feedback = {.sensitivity = SENSITIVITY, .period = FEEDBACK_PERIOD}},
        .baseline = {world->store, sizes, .holdings = holdings}};
}

/* Uniform from 1 to twice the mean less 1, a bound that is rounded at random to keep the mean. */
static size_t draw_changing_k(struct random *random, double progress)
{
    double mean = 1 + 9 * fabs(1 - 2 * progress);
    uint64_t most = (uint64_t)(2 * mean - 1 + random_between(random, 0, 1));
    return 1 + random_below(random, most);
}

static struct query next_query(struct traveller *traveller, size_t index)
{
    static const enum query_kind kinds[] = {QUERY_WINDOW, QUERY_NEAREST, QUERY_PAIRS};
    struct random *random = &traveller->random;
    bool changing_k = traveller->settings.changing_k;
    traveller->time += draw_exponential(random, THINK_TIME_S);
    struct motion motion = mover_at(&traveller->mover, traveller->time);
    struct query query =
        query_of(changing_k ? QUERY_NEAREST : kinds[random_below(random, 3)], CRS_PLANAR);
    query.position = motion.position;
    query.velocity = motion.velocity;
    query.has_velocity = true;
    if (query.kind == QUERY_NEAREST) {
        double progress = (double)index / (double)traveller->size.queries;
        query.k = changing_k ? draw_changing_k(random, progress) : 1 + random_below(random, MAX_K);
    } else {
        double area = WINDOW_AREA * random_between(random, 0.5, 1.5);
        query.width = query.height = sqrt(area) * traveller->size.lengths;
        query.pair_distance = JOIN_DISTANCE * traveller->size.lengths;
    }
    return query;
}

static bool ask(struct traveller *traveller, const struct query *query, struct feature_list *found,
                struct query_cost *cost, struct error *error)
{
    switch (traveller->settings.scheme) {
    case SCHEME_PAG:
        return baseline_ask_pages(&traveller->baseline, query, found, cost, error);
    case SCHEME_SEM:
        return baseline_ask_semantic(&traveller->baseline, query, found, cost, error);
    default:
        return proactive_client_ask(&traveller->proactive, query, found, cost, error);
    }
}

/* A result too many must count as wrong, so `found` is only put in order, by its own query. */
static bool check(struct store *store, const struct query *query, const struct feature_list *found,
                  struct audit *audit, struct error *error)
{
    struct feature_list truth = {0};
    struct feature_list ordered = {0};
    bool ok = baseline_ask_origin(store, query, &truth, error) &&
              baseline_evaluate(query, found, &ordered, error);
    bool right = found->count == truth.count && ordered.count == truth.count;
    for (size_t i = 0; right && i < truth.count; i++) {
        right = ordered.items[i] == truth.items[i];
    }
    audit_add(audit, (struct audit){.checked = ok, .wrong = ok && !right});
    feature_list_free(&truth);
    feature_list_free(&ordered);
    return ok;
}

static void measure_query(struct run_measure *measure, struct query_cost cost)
{
    query_cost_add(&measure->cost, cost);
    samples_add(&measure->response_s, query_cost_response_s(cost, BITS_PER_S));
}

static void measure_cache(struct run_measure *measure, const struct proactive_client *client)
{
    measure->index_share = (double)index_cache_index_bytes(&client->holdings) /
                           (double)client->holdings.capacity_bytes;
    measure->depth = client->feedback.depth;
}

bool proactive_run(const struct proactive_world *world, struct run_settings settings,
                   struct run_size size, struct run_result *result, struct error *error)
{
    struct traveller traveller = set_out(world, settings, size);
    size_t per_stretch = size.queries / RUN_STRETCHES;
    bool ok = true;
    for (size_t i = 0; ok && i < size.queries; i++) {
        struct query query = next_query(&traveller, i);
        struct feature_list found = {0};
        struct query_cost cost = {0};
        ok = ask(&traveller, &query, &found, &cost, error) &&
             check(world->store, &query, &found, &result->audit, error);
        feature_list_free(&found);
        measure_query(&result->whole, cost);
        measure_query(&result->stretches[i / per_stretch], cost);
        if ((i + 1) % per_stretch == 0) {
            measure_cache(&result->stretches[i / per_stretch], &traveller.proactive);
        }
    }
    measure_cache(&result->whole, &traveller.proactive);
    proactive_client_free(&traveller.proactive);
    holdings_free(&traveller.baseline.holdings);
    return ok;
}
