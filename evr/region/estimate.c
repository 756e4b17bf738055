#include "evr/base/array.h"
#include "evr/region/estimate_parts.h"

#include <stdlib.h>

/* Covers the rounding in the latitude of a great circle's highest point. */
#define LATITUDE_SLACK 1e-12

static size_t estimate_size(size_t count)
{
    return sizeof(struct estimate) + count * sizeof(struct witness);
}

/* The farthest from the equator that a great circle gets between two points at this latitude. */
static double highest_between(double latitude, double degrees_apart)
{
    double tangent =
        tan(latitude * RADIANS_PER_DEGREE) / cos(degrees_apart / 2 * RADIANS_PER_DEGREE);
    return lesser(atan(tangent) / RADIANS_PER_DEGREE + LATITUDE_SLACK, 90);
}

static struct box bounds_of(const struct terms *terms, struct witnesses witnesses)
{
    struct box bounds = BOX_EMPTY;
    for (size_t i = 0; i < witnesses.count; i++) {
        bounds = box_union(bounds, box_at(witnesses.items[i].position));
    }
    bool is_round = terms->kind == ESTIMATE_DISC || terms->kind == ESTIMATE_HULL;
    if (terms->crs == CRS_LONLAT && is_round && witnesses.count >= 3) {
        bounds.max_y = greater(bounds.max_y, highest_between(bounds.max_y, box_width(bounds)));
        bounds.min_y = lesser(bounds.min_y, -highest_between(-bounds.min_y, box_width(bounds)));
    }
    return bounds;
}

/* The bounds never shrink: by rounding, a dropped witness may lie just outside the others' box. */
static struct estimate *estimate_of(const struct terms *terms, struct witnesses witnesses,
                                    struct box earlier)
{
    struct estimate *estimate = malloc(estimate_size(witnesses.count));
    if (estimate) {
        atomic_init(&estimate->references, 1);
        estimate->count = (uint32_t)witnesses.count;
        estimate->terms = *terms;
        estimate->bounds = box_union(earlier, bounds_of(terms, witnesses));
        memcpy(estimate->witnesses, witnesses.items, witnesses.count * sizeof *witnesses.items);
    }
    return estimate;
}

struct estimate *estimate_new(const struct estimate_rule *rule, struct point witness)
{
    struct terms terms = terms_of(rule, witness);
    struct witness first = witness_at(&terms, witness);
    return estimate_of(&terms, (struct witnesses){&first, 1}, BOX_EMPTY);
}

/* Footprints that hold a common result all overlap. Others need to join the chain somewhere. */
static bool belongs(const struct estimate *estimate, const struct witness *witness)
{
    const struct terms *terms = &estimate->terms;
    if (!box_contains(terms->range, witness->position) ||
        (terms->kind == ESTIMATE_WINDOW &&
         crs_band(terms->crs, witness->position) != terms->band)) {
        return false;
    }
    size_t near = 0;
    for (size_t i = 0; i < estimate->count; i++) {
        near += witness_is_near(terms, &estimate->witnesses[i], witness);
    }
    return terms->has_results ? near == estimate->count : near > 0;
}

static void insert(struct witness *items, size_t count, size_t at, struct witness witness)
{
    memmove(items + at + 1, items + at, (count - at) * sizeof *items);
    items[at] = witness;
}

/* Drops each witness that the others prove, since they then prove all that it helped to prove. */
static size_t prune(const struct terms *terms, struct witness *items, size_t count,
                    const struct witness *newcomer)
{
    for (size_t i = count; i-- > 0;) {
        struct witness witness = items[i];
        if (point_equal(witness.position, newcomer->position) ||
            !witness_is_near(terms, &witness, newcomer)) {
            continue;
        }
        memmove(items + i, items + i + 1, (--count - i) * sizeof *items);
        if (!witnesses_prove(terms, (struct witnesses){items, count}, witness.position)) {
            insert(items, count++, i, witness);
        }
    }
    return count;
}

struct estimate *estimate_with(const struct estimate *estimate, struct point witness)
{
    if (estimate_contains(estimate, witness)) {
        return estimate_retain(estimate);
    }
    const struct terms *terms = &estimate->terms;
    struct witness newcomer = witness_at(terms, witness);
    if (!belongs(estimate, &newcomer)) {
        return NULL;
    }
    struct witness items[ESTIMATE_MAX_EMPTY_WITNESSES + 1];
    memcpy(items, estimate->witnesses, estimate->count * sizeof *items);
    size_t at = 0;
    while (at < estimate->count && items[at].position.y < witness.y) {
        at++;
    }
    insert(items, estimate->count, at, newcomer);
    size_t count = estimate->count + 1;
    bool is_spot = terms->kind == ESTIMATE_SPOT;
    count = is_spot ? count : prune(terms, items, count, &newcomer);
    size_t most =
        terms->has_results || is_spot ? ESTIMATE_MAX_WITNESSES : ESTIMATE_MAX_EMPTY_WITNESSES;
    return count <= most ? estimate_of(terms, (struct witnesses){items, count}, estimate->bounds)
                         : NULL;
}

struct estimate *estimate_retain(const struct estimate *estimate)
{
    struct estimate *shared = (struct estimate *)estimate;
    atomic_fetch_add_explicit(&shared->references, 1, memory_order_relaxed);
    return shared;
}

void estimate_release(const struct estimate *estimate)
{
    struct estimate *shared = (struct estimate *)estimate;
    if (shared && atomic_fetch_sub_explicit(&shared->references, 1, memory_order_acq_rel) == 1) {
        free(shared);
    }
}

/* For a window, the bounds also keep the position in the witnesses' band. */
bool estimate_contains(const struct estimate *estimate, struct point position)
{
    struct witnesses witnesses = {estimate->witnesses, estimate->count};
    return box_contains(estimate->bounds, position) &&
           witnesses_prove(&estimate->terms, witnesses, position);
}

struct box estimate_bounds(const struct estimate *estimate)
{
    return estimate->bounds;
}

size_t estimate_witness_count(const struct estimate *estimate)
{
    return estimate->count;
}

size_t estimate_bytes(const struct estimate *estimate)
{
    return allocation_bytes(estimate_size(estimate->count));
}
