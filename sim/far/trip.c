#include "sim/far/trip.h"

#include "sim/core/draw.h"
#include "sim/core/origin.h"
#include "sim/far/clients.h"

#define START 20.0

struct traveller {
    const struct trip *trip;
    const struct relation *relation;
    struct semantic_client semantic;
    struct paging_client paging;
    double costs[ACCESS_PATHS];
    struct audit audit;
};

/* One step a second. Every window stays inside the relation. */
static struct mover start_moving(const struct trip *trip)
{
    double edge = (double)trip->side - WINDOW_SIDE / 2.0;
    struct mobility_settings settings = {
        .model = trip->model,
        .bounds = {START, START, trip->scope.x > 0 ? lesser(trip->scope.x, edge) : edge,
                   trip->scope.y > 0 ? lesser(trip->scope.y, edge) : edge},
        .start = {START, START},
        .heading = trip->northwards ? (struct point){0, 1} : (struct point){1, 0},
        .max_speed = round(WINDOW_SIDE * (1 - trip->overlap)),
        .leg_s = 1,
    };
    return mover_start(&settings, draw_stream(trip->seed, 0));
}

static bool ask(struct traveller *traveller, struct motion motion, double now, struct error *error)
{
    struct query query = query_of(QUERY_WINDOW, CRS_PLANAR);
    /* Edges are inclusive. This holds 20 by 20 tuples, and shares no edge with its neighbour. */
    query.position = (struct point){motion.position.x + 0.5, motion.position.y + 0.5};
    query.width = query.height = WINDOW_SIDE - 0.5;
    query.client = 1;
    query.has_velocity = !traveller->trip->blind;
    query.velocity = motion.velocity;
    traveller->semantic.cache.now = now;

    struct fetch_reply reply = fetch_reply_empty();
    bool answered =
        traveller->trip->paging
            ? paging_client_ask(&traveller->paging, &query, &reply, traveller->costs, error)
            : semantic_client_ask(&traveller->semantic, &query, &reply, traveller->costs, error);
    bool checked = answered && origin_check(traveller->relation->store, &query, &reply.features,
                                            &traveller->audit, error);
    fetch_reply_free(&reply);
    return checked;
}

static bool travel(struct traveller *traveller, struct error *error)
{
    const struct trip *trip = traveller->trip;
    struct mover mover = start_moving(trip);
    bool arrived = false;
    for (size_t step = 0; !arrived && step < trip->max_queries; step++) {
        struct motion motion = mover_at(&mover, (double)step);
        if (!ask(traveller, motion, (double)step, error)) {
            return false;
        }
        arrived = motion.finished || (trip->model == MOBILITY_ROUND && step > 0 &&
                                      point_equal(motion.position, mover.settings.start));
    }
    return true;
}

bool trip_run(const struct trip *trip, const struct relation *relation,
              struct trip_outcome *outcome, struct error *error)
{
    struct traveller traveller = {.trip = trip, .relation = relation};
    bool opened = trip->paging ? paging_client_open(&traveller.paging, trip, relation, error)
                               : semantic_client_open(&traveller.semantic, trip, relation, error);
    bool ran = opened && travel(&traveller, error);
    outcome->audit = traveller.audit;
    for (size_t path = 0; path < ACCESS_PATHS; path++) {
        outcome->response_ms[path] = 1000 * traveller.costs[path] / (double)traveller.audit.checked;
    }
    node_close(&traveller.semantic.cache);
    paging_client_close(&traveller.paging);
    return ran;
}
