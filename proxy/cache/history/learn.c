/* Steps 3 and 4 of Gao, Sustersic and Hurson: updating the cache with a region, or without one. */
#include "evr/query/answer.h"
#include "proxy/cache/core/budget.h"
#include "proxy/cache/history/history.h"

/* An opaque backend's lengths may differ from ours by its earth model and its rounding. */
#define OPAQUE_STRETCH 1.02
/* A new estimate leaves room for the witnesses to come. */
#define MAX_FOUNDING_WITNESSES 24
/* Estimates of an empty answer overlap, so one witness may serve a few. */
#define MAX_GROWN 4

static bool is_opaque(const struct lesson *lesson)
{
    return lesson->name.opaque_key.bytes != NULL;
}

static struct estimate_rule rule_for(const struct lesson *lesson, bool has_shapes)
{
    const struct query *query = lesson->name.query;
    size_t results = is_opaque(lesson) ? lesson->reply->matched : lesson->feature_count;
    bool counted = results != FETCH_UNKNOWN;
    struct estimate_rule rule = {.kind =
                                     query->kind == QUERY_WINDOW ? ESTIMATE_WINDOW : ESTIMATE_DISC,
                                 .crs = query->crs,
                                 .width = query->width,
                                 .height = query->height,
                                 .radius = query->radius,
                                 .has_results = counted && results > 0,
                                 .opaque = is_opaque(lesson)};
    /* A route's k is not known, so under a cap it may always have had room for more. */
    bool full = !is_opaque(lesson) && results == query_nearest_count(query);
    if (query->kind == QUERY_NEAREST && (full || !isfinite(query->radius))) {
        rule.kind = ESTIMATE_HULL;
    }
    rule.kind = has_shapes ? ESTIMATE_SPOT : rule.kind;
    return rule;
}

static struct area opaque_ground(const struct lesson *lesson)
{
    struct query stretched = *lesson->name.query;
    /* It may also take the cosine of a latitude a band away from ours. */
    double tangent =
        stretched.crs == CRS_LONLAT ? fabs(tan(stretched.position.y * RADIANS_PER_DEGREE)) : 0;
    stretched.width *= OPAQUE_STRETCH + 0.1 * RADIANS_PER_DEGREE * tangent;
    stretched.height *= OPAQUE_STRETCH;
    stretched.radius *= OPAQUE_STRETCH;
    return query_ground(&stretched, box_at(stretched.position),
                        lesson->reply->reach * OPAQUE_STRETCH);
}

static const struct region *region_of(const struct lesson *lesson)
{
    return lesson->reply ? lesson->reply->region : NULL;
}

/* A change anywhere along a result's shape changes the answer. */
static struct area with_shapes(struct area ground, struct box shapes)
{
    return box_is_empty(shapes) ? ground : area_union(&ground, &(struct area){{shapes}, 1});
}

bool history_prepare(const struct space *space, struct lesson *lesson)
{
    struct box shapes = BOX_EMPTY;
    for (size_t i = 0; i < lesson->feature_count; i++) {
        if (lesson->features[i]->kind == FEATURE_SHAPE) {
            shapes = box_union(shapes, feature_bounds(lesson->features[i]));
        }
    }
    lesson->rule = rule_for(lesson, !box_is_empty(shapes));
    struct answer answer;
    answer_begin(&answer, lesson->name.query);
    bool sound = answer_adopt(&answer, lesson->features, lesson->feature_count, NULL);
    struct box position = box_at(lesson->name.query->position);
    lesson->seen = lesson->ground = is_opaque(lesson)
                                        ? opaque_ground(lesson)
                                        : with_shapes(answer_ground(&answer, position), shapes);
    if (region_of(lesson)) {
        struct box positions = box_union(position, region_bounds(region_of(lesson)));
        lesson->ground = with_shapes(answer_ground(&answer, positions), shapes);
    }
    answer_free(&answer);
    struct text identity = is_opaque(lesson) ? buffer_text(&lesson->reply->identity) : TEXT("");
    return sound && template_digest(space, &lesson->name, lesson->features, lesson->feature_count,
                                    identity, &lesson->digest);
}

/* Either the data changed unannounced or the rules do not fit this backend: trust nothing of it. */
static void drop_if_contradicted(struct space *space, const struct lesson *lesson, double now)
{
    bool met_expired;
    struct cached_answer *known =
        history_find(space, lesson->name.key, lesson->name.query->position, now, 0, &met_expired);
    if (known && !digest_equal(known->digest, lesson->digest)) {
        space->cache->stats.contradictions++;
        past_forget_template(&space->past, known->owner->hash);
        template_drop(known->owner);
    }
    entry_release(known ? &known->entry : NULL);
}

/* The stored answers that may be this one again. */
static void collect_kin(const struct space *space, const struct lesson *lesson,
                        struct entry_list *kin)
{
    const struct query_template *owner = template_find(space, lesson->name.key);
    if (!owner) {
        return;
    }
    struct cached_answer *hull;
    for (size_t probe = 0; (hull = table_find(&owner->by_digest, lesson->digest.low, &probe));) {
        entry_list_add(kin, &hull->entry);
    }
    struct area near = {{box_at(lesson->name.query->position)}, 1};
    if (region_of(lesson)) {
        near.parts[0] = region_bounds(region_of(lesson));
    } else if (lesson->rule.kind == ESTIMATE_WINDOW || lesson->rule.kind == ESTIMATE_DISC) {
        struct query doubled = *lesson->name.query;
        doubled.width *= 2;
        doubled.height *= 2;
        doubled.radius *= 2;
        near = query_footprint(&doubled);
    } else if (lesson->rule.kind == ESTIMATE_SPOT) {
        near = lesson->seen;
    }
    for (size_t i = 0; i < near.count; i++) {
        entries_in_tree(&owner->answers, near.parts[i], kin);
    }
}

static struct cached_answer *new_answer(const struct lesson *lesson)
{
    struct text payload = is_opaque(lesson) ? buffer_text(&lesson->reply->payload) : TEXT("");
    struct cached_answer *answer =
        cached_answer_new(lesson->features, lesson->feature_count, payload);
    if (answer) {
        answer->digest = lesson->digest;
        answer->entry.lifetime = lesson->lifetime;
        answer->entry.ground = lesson->ground;
    }
    return answer;
}

/* Old evidence would take a new region to its own early end. */
static bool is_young(double expires, const struct lesson *lesson, double now)
{
    return expires > now && expires - now >= (lesson->lifetime.expires - now) / 2;
}

static struct cached_answer *found_estimate(const struct space *space, const struct lesson *lesson,
                                            double now)
{
    struct cached_answer *answer = new_answer(lesson);
    if (!answer ||
        !(answer->estimate = estimate_new(&lesson->rule, lesson->name.query->position))) {
        entry_release(answer ? &answer->entry : NULL);
        return NULL;
    }
    answer->is_hull = lesson->rule.kind == ESTIMATE_HULL;
    struct entry *entry = &answer->entry;
    for (size_t age = 0, taken = 0; age < space->past.count && taken < MAX_FOUNDING_WITNESSES;
         age++) {
        const struct past_query *past = past_at(&space->past, age);
        bool same =
            digest_equal(past->digest, lesson->digest) && is_young(past->expires, lesson, now);
        struct estimate *grown = same ? estimate_with(answer->estimate, past->position) : NULL;
        if (grown) {
            estimate_release(answer->estimate);
            answer->estimate = grown;
            entry->ground = area_union(&entry->ground, &past->ground);
            entry->lifetime = lifetime_join(
                entry->lifetime, (struct lifetime){past->made, past->expires, past->never_stale});
            taken++;
        }
    }
    return answer;
}

/* An entry's lifetime is fixed, so only evidence that lasts at least as long may join it. */
static bool can_join(const struct cached_answer *answer, const struct lesson *lesson, double now)
{
    struct lifetime own = answer->entry.lifetime;
    return answer->entry.space && answer->estimate &&
           digest_equal(answer->digest, lesson->digest) && own.expires > now &&
           lesson->lifetime.expires >= own.expires &&
           (own.never_stale || !lesson->lifetime.never_stale);
}

static struct cached_answer *grow_kin(const struct entry_list *kin, const struct lesson *lesson,
                                      struct use use, double now)
{
    struct cached_answer *last = NULL;
    for (size_t i = 0, count = 0; i < kin->count && count < MAX_GROWN; i++) {
        struct cached_answer *answer = cached_answer_of(kin->items[i]);
        struct estimate *grown = can_join(answer, lesson, now) && answer != last
                                     ? estimate_with(answer->estimate, lesson->name.query->position)
                                     : NULL;
        if (grown && cached_answer_grow(answer, grown, &lesson->seen)) {
            entry_use(&answer->entry, use);
            last = answer;
            count++;
        }
    }
    if (last) {
        entry_retain(&last->entry);
    }
    return last;
}

/* What has expired at this position, and what the backend's region takes in, is of no more use. */
static void drop_superseded(const struct entry_list *kin, const struct lesson *lesson, double now)
{
    const struct region *region = region_of(lesson);
    for (size_t i = 0; i < kin->count; i++) {
        struct cached_answer *answer = cached_answer_of(kin->items[i]);
        bool replaced = region && digest_equal(answer->digest, lesson->digest) &&
                        box_covers(region_bounds(region), answer->entry.box);
        if (replaced || (answer->entry.lifetime.expires <= now &&
                         cached_answer_holds_at(answer, lesson->name.query->position))) {
            entry_drop(&answer->entry);
        }
    }
}

static struct cached_answer *keep(struct space *space, const struct lesson *lesson, double now)
{
    struct use use = {.tick = space->cache->tick, .client = lesson->name.query->client};
    struct entry_list kin = {0};
    collect_kin(space, lesson, &kin);
    drop_superseded(&kin, lesson, now);
    struct cached_answer *answer = region_of(lesson) ? NULL : grow_kin(&kin, lesson, use, now);
    entry_list_free(&kin);
    if (answer) {
        return answer;
    }
    answer = region_of(lesson) ? new_answer(lesson) : found_estimate(space, lesson, now);
    if (!answer) {
        return NULL;
    }
    answer->region = region_of(lesson) ? region_retain(region_of(lesson)) : NULL;
    entry_begin_use(&answer->entry, use);
    cached_answer_store(space, &lesson->name, answer);
    return answer;
}

static void remember(struct space *space, const struct lesson *lesson)
{
    struct cache *cache = space->cache;
    struct past_query query = {.digest = lesson->digest,
                               .template_hash = table_hash(lesson->name.key, cache->seed),
                               .position = lesson->name.query->position,
                               .ground = lesson->seen,
                               .made = lesson->lifetime.made,
                               .expires = lesson->lifetime.expires,
                               .never_stale = lesson->lifetime.never_stale};
    cache->stats.bytes -= past_bytes(&space->past);
    past_record(&space->past, query, space->settings.history_size, cache->settings.max_bytes);
    cache->stats.bytes += past_bytes(&space->past);
}

struct cached_answer *history_learn(struct space *space, const struct lesson *lesson, double now)
{
    drop_if_contradicted(space, lesson, now);
    bool estimates = space->settings.strategy != STRATEGY_UPSTREAM;
    size_t payload_length = is_opaque(lesson) ? lesson->reply->payload.length : 0;
    if ((!estimates && !region_of(lesson)) || payload_length > space->cache->settings.max_bytes ||
        !budget_fits(space, lesson->lifetime, lesson->features, lesson->feature_count, now) ||
        !budget_places(space, lesson->name.query->client, lesson->seen.parts[0], lesson->lifetime,
                       now)) {
        return NULL;
    }
    struct cached_answer *answer = keep(space, lesson, now);
    if (estimates) {
        remember(space, lesson);
    }
    budget_enforce(space->cache, answer ? &answer->entry : NULL, now);
    return answer;
}
