#include "tests/unit/support/scenery.h"

#include "tests/unit/support/unit.h"

#define DEGREE (M_PI / 180)
#define DEGREE_M 111195.08
#define WGS84_RADIUS_M 6378137.0
#define WGS84_ECCENTRICITY_SQUARED 0.00669437999014

struct point scenery_step(const struct scenery *scenery, struct point from, double east,
                          double north)
{
    if (scenery->crs == CRS_PLANAR) {
        return (struct point){from.x + east, from.y + north};
    }
    double x = from.x + east / DEGREE_M / cos(from.y * DEGREE);
    return (struct point){remainder(x, 360), fmax(-90, fmin(90, from.y + north / DEGREE_M))};
}

static double random_offset(struct scenery *scenery, double size)
{
    double offset = random_between(&scenery->random, -size / 2, size / 2);
    return scenery->snap > 0 ? round(offset / scenery->snap) * scenery->snap : offset;
}

static struct point random_near(struct scenery *scenery, struct point from, double size)
{
    double east = random_offset(scenery, size);
    return scenery_step(scenery, from, east, random_offset(scenery, size));
}

struct point scenery_position(struct scenery *scenery)
{
    return random_near(scenery, scenery->centre, scenery->size);
}

void scenery_add(struct scenery *scenery, struct thing thing)
{
    require(scenery->count < SCENERY_MAX_THINGS);
    const char *type = thing.is_closed ? "Polygon" : thing.count > 1 ? "LineString" : "Point";
    int depth = thing.is_closed + (thing.count > 1);
    struct buffer json = {0};
    buffer_printf(&json, "{\"type\":\"Feature\",\"id\":%zu,\"properties\":{},", scenery->count);
    buffer_printf(&json, "\"geometry\":{\"type\":\"%s\",\"coordinates\":%.*s", type, depth, "[[");
    for (size_t i = 0; i < thing.count + thing.is_closed; i++) {
        struct point corner = thing.corners[i % thing.count];
        buffer_printf(&json, "%s[%.17g,%.17g]", i > 0 ? "," : "", corner.x, corner.y);
    }
    buffer_printf(&json, "%.*s}}", depth, "]]");
    struct error error;
    thing.feature = feature_parse(buffer_text(&json), &error);
    if (!thing.feature) {
        fail_msg("%s: %s", error.message, buffer_string(&json));
    }
    buffer_free(&json);
    scenery->things[scenery->count++] = thing;
}

void scenery_add_point(struct scenery *scenery, double x, double y)
{
    scenery_add(scenery, (struct thing){.corners = {{x, y}}, .count = 1});
}

void scenery_scatter(struct scenery *scenery, size_t count)
{
    struct point at = {0, 0};
    for (size_t i = 0; i < count; i++) {
        at = i > 0 && random_below(&scenery->random, 10) == 0 ? at : scenery_position(scenery);
        scenery_add_point(scenery, at.x, at.y);
    }
}

void scenery_scatter_shapes(struct scenery *scenery, size_t count, double extent)
{
    for (size_t i = 0; i < count; i++) {
        struct thing thing = {.count = 1 + random_below(&scenery->random, 4)};
        thing.is_closed = thing.count > 2 && random_below(&scenery->random, 3) > 0;
        struct point middle = scenery_position(scenery);
        for (size_t j = 0; j < thing.count; j++) {
            struct point corner = random_near(scenery, middle, extent);
            /* As GeoJSON asks, a shape stops at the antimeridian. */
            bool has_wrapped = scenery->crs == CRS_LONLAT && fabs(corner.x - middle.x) > 180;
            corner.x = has_wrapped ? copysign(180, middle.x) : corner.x;
            thing.corners[j] = corner;
        }
        scenery_add(scenery, thing);
    }
}

void scenery_clear(struct scenery *scenery)
{
    while (scenery->count > 0) {
        feature_release(scenery->things[--scenery->count].feature);
    }
}

/* The metres in a degree east and a degree north, by the backend's model. */
static struct point degree_lengths(enum earth_model model, double latitude)
{
    if (model == EARTH_SPHERE) {
        return (struct point){DEGREE_M * cos(round(latitude * 10) / 10 * DEGREE), DEGREE_M};
    }
    if (model != EARTH_ELLIPSOID) {
        latitude = model == EARTH_BANDED ? floor(latitude * 10) / 10 : latitude;
        return (struct point){111320 * cos(latitude * DEGREE), 110574};
    }
    double squeeze = 1 - WGS84_ECCENTRICITY_SQUARED * pow(sin(latitude * DEGREE), 2);
    double across = WGS84_RADIUS_M / sqrt(squeeze) * DEGREE;
    return (struct point){across * cos(latitude * DEGREE),
                          across * (1 - WGS84_ECCENTRICITY_SQUARED) / squeeze};
}

static void place_on_ellipsoid(struct point point, double place[3])
{
    double sine = sin(point.y * DEGREE);
    double across = WGS84_RADIUS_M / sqrt(1 - WGS84_ECCENTRICITY_SQUARED * sine * sine);
    place[0] = across * cos(point.y * DEGREE) * cos(point.x * DEGREE);
    place[1] = across * cos(point.y * DEGREE) * sin(point.x * DEGREE);
    place[2] = across * (1 - WGS84_ECCENTRICITY_SQUARED) * sine;
}

/* The chord, bent back onto the surface: the geodesic's length to a few centimetres in 100 km. */
static double ellipsoid_distance(struct point a, struct point b)
{
    double from[3];
    double to[3];
    place_on_ellipsoid(a, from);
    place_on_ellipsoid(b, to);
    double chord = hypot(hypot(to[0] - from[0], to[1] - from[1]), to[2] - from[2]);
    return 2 * WGS84_RADIUS_M * asin(chord / (2 * WGS84_RADIUS_M));
}

static double between(const struct scenery *scenery, struct point from, struct point to)
{
    double dx = to.x - from.x;
    double dy = to.y - from.y;
    if (scenery->crs == CRS_PLANAR) {
        return sqrt(dx * dx + dy * dy);
    }
    dx = remainder(dx, 360);
    if (scenery->model == EARTH_ELLIPSOID) {
        return ellipsoid_distance(from, to);
    }
    if (scenery->model != EARTH_SPHERE) {
        struct point lengths = degree_lengths(EARTH_FLAT, from.y);
        return hypot(dx * lengths.x, dy * lengths.y);
    }
    double east = sin(dx * DEGREE / 2);
    double north = sin(dy * DEGREE / 2);
    double share = north * north + cos(from.y * DEGREE) * cos(to.y * DEGREE) * east * east;
    return 2 * 6371008.8 * atan2(sqrt(share), sqrt(fmax(1 - share, 0)));
}

static size_t edge_count(const struct thing *thing)
{
    return thing->count - !thing->is_closed;
}

static bool is_inside(const struct thing *thing, struct point point)
{
    bool inside = false;
    for (size_t i = 0; thing->is_closed && i < thing->count; i++) {
        struct point a = thing->corners[i];
        struct point b = thing->corners[(i + 1) % thing->count];
        inside ^= (a.y > point.y) != (b.y > point.y) &&
                  point.x < a.x + (point.y - a.y) / (b.y - a.y) * (b.x - a.x);
    }
    return inside;
}

static double along(const struct scenery *scenery, struct point from, const struct point ends[2],
                    double share)
{
    return between(scenery, from,
                   (struct point){ends[0].x + share * (ends[1].x - ends[0].x),
                                  ends[0].y + share * (ends[1].y - ends[0].y)});
}

/* Golden-section search, on pieces of the edge no longer than two degrees. */
static double to_edge(const struct scenery *scenery, struct point from, const struct point ends[2])
{
    double span = fabs(ends[1].x - ends[0].x) + fabs(ends[1].y - ends[0].y);
    int pieces = scenery->crs == CRS_LONLAT ? 1 + (int)(span / 2) : 1;
    double least = INFINITY;
    for (int i = 0; i < pieces; i++) {
        double near = (double)i / pieces;
        double far = (double)(i + 1) / pieces;
        double best = near + 0.382 * (far - near);
        double distance = along(scenery, from, ends, best);
        for (int step = 0; step < 56; step++) {
            double trial = best + 0.382 * (far - best);
            double other = along(scenery, from, ends, trial);
            far = other < distance ? far : near;
            near = other < distance ? best : trial;
            best = other < distance ? trial : best;
            distance = fmin(distance, other);
        }
        least = fmin(least, distance);
    }
    return least;
}

double scenery_distance(const struct scenery *scenery, const struct thing *thing, struct point from)
{
    double least = is_inside(thing, from) ? 0 : INFINITY;
    for (size_t i = 0; i < thing->count; i++) {
        struct point ends[] = {thing->corners[i], thing->corners[(i + 1) % thing->count]};
        least = fmin(least, between(scenery, from, ends[0]));
        least = i < edge_count(thing) ? fmin(least, to_edge(scenery, from, ends)) : least;
    }
    return least;
}

/* Narrows the shares of an edge to those at which one coordinate is in a range. */
static void narrow(double from, double to, double low, double high, double shares[2])
{
    if (from == to) {
        shares[1] = from < low || from > high ? -1 : shares[1];
        return;
    }
    shares[0] = fmax(shares[0], ((from < to ? low : high) - from) / (to - from));
    shares[1] = fmin(shares[1], ((from < to ? high : low) - from) / (to - from));
}

static bool meets_box(const struct thing *thing, struct box box)
{
    bool meets = is_inside(thing, (struct point){box.min_x, box.min_y});
    for (size_t i = 0; i < thing->count; i++) {
        struct point a = thing->corners[i];
        struct point b = i < edge_count(thing) ? thing->corners[(i + 1) % thing->count] : a;
        double shares[] = {0, 1};
        narrow(a.x, b.x, box.min_x, box.max_x, shares);
        narrow(a.y, b.y, box.min_y, box.max_y, shares);
        meets = meets || shares[0] <= shares[1];
    }
    return meets;
}

static bool in_window(const struct scenery *scenery, const struct query *query, struct point at,
                      const struct thing *thing)
{
    int turns = scenery->crs == CRS_LONLAT;
    struct point lengths = turns ? degree_lengths(scenery->model, at.y) : (struct point){1, 1};
    double x = query->width / lengths.x / 2;
    double y = query->height / lengths.y / 2;
    bool meets = false;
    for (int turn = -turns; turn <= turns; turn++) {
        meets = meets || meets_box(thing, (struct box){at.x - x + 360 * turn, at.y - y,
                                                       at.x + x + 360 * turn, at.y + y});
    }
    return meets;
}

static double side_of(struct point a, struct point b, struct point c)
{
    return (b.x - a.x) * (c.y - a.y) - (b.y - a.y) * (c.x - a.x);
}

static bool do_cross(const struct thing *a, const struct thing *b)
{
    bool cross = false;
    for (size_t i = 0; i < edge_count(a); i++) {
        for (size_t j = 0; j < edge_count(b); j++) {
            struct point p[] = {a->corners[i], a->corners[(i + 1) % a->count]};
            struct point q[] = {b->corners[j], b->corners[(j + 1) % b->count]};
            cross = cross || (side_of(p[0], p[1], q[0]) * side_of(p[0], p[1], q[1]) < 0 &&
                              side_of(q[0], q[1], p[0]) * side_of(q[0], q[1], p[1]) < 0);
        }
    }
    return cross;
}

static bool are_pair(const struct scenery *scenery, size_t first, size_t second, double distance)
{
    const struct thing *both[] = {&scenery->things[first], &scenery->things[second]};
    bool near = do_cross(both[0], both[1]);
    for (size_t i = 0; i < 2; i++) {
        for (size_t j = 0; j < both[i]->count; j++) {
            near = near || scenery_distance(scenery, both[1 - i], both[i]->corners[j]) <= distance;
        }
    }
    return near;
}

static void pair_up(const struct scenery *scenery, const struct query *query,
                    struct scenery_answer *answer)
{
    struct scenery_answer seen = *answer;
    answer->count = 0;
    for (size_t i = 0; i < seen.count; i++) {
        for (size_t j = i + 1; j < seen.count && answer->count / 2 < query->limit; j++) {
            if (are_pair(scenery, seen.ids[i], seen.ids[j], query->pair_distance)) {
                require(answer->count < SCENERY_MAX_IDS);
                answer->ids[answer->count++] = seen.ids[i];
                answer->ids[answer->count++] = seen.ids[j];
            }
        }
    }
}

void scenery_ask(const struct scenery *scenery, const struct query *query, struct point position,
                 struct scenery_answer *answer)
{
    bool measures = query->kind == QUERY_RADIUS || query->kind == QUERY_NEAREST;
    double distances[SCENERY_MAX_THINGS];
    answer->count = 0;
    for (size_t i = 0; i < scenery->count; i++) {
        const struct thing *thing = &scenery->things[i];
        distances[i] = measures ? scenery_distance(scenery, thing, position) : 0;
        if (measures ? distances[i] > query->radius : !in_window(scenery, query, position, thing)) {
            continue;
        }
        size_t at = answer->count++;
        while (query->kind == QUERY_NEAREST && at > 0 &&
               distances[answer->ids[at - 1]] > distances[i]) {
            answer->ids[at] = answer->ids[at - 1];
            at--;
        }
        answer->ids[at] = (unsigned short)i;
    }
    size_t most = query->kind == QUERY_NEAREST && query->k < query->limit ? query->k : query->limit;
    if (query->kind == QUERY_PAIRS) {
        pair_up(scenery, query, answer);
    } else if (answer->count > most) {
        answer->count = most;
    }
}

bool scenery_gives(const struct scenery *scenery, const struct query *query, struct point position,
                   const struct scenery_answer *answer)
{
    struct scenery_answer other;
    scenery_ask(scenery, query, position, &other);
    return other.count == answer->count &&
           memcmp(other.ids, answer->ids, other.count * sizeof *other.ids) == 0;
}
