#include "evr/region/convex.h"

#include <string.h>

struct point point_nearest_between(struct point a, struct point b)
{
    struct point along = point_minus(b, a);
    double ahead = -point_dot(a, along);
    double squared = point_dot(along, along);
    if (ahead <= 0 || ahead >= squared) {
        return ahead <= 0 ? a : b;
    }
    /* Built on the normal, so that its direction is good however long the segment is. */
    struct point normal = {along.y, -along.x};
    return point_times(normal, point_dot(a, normal) / squared);
}

void convex_square(struct convex *convex, double half_side)
{
    convex->count = 4;
    convex->corners[0] = (struct point){-half_side, -half_side};
    convex->corners[1] = (struct point){half_side, -half_side};
    convex->corners[2] = (struct point){half_side, half_side};
    convex->corners[3] = (struct point){-half_side, half_side};
}

void convex_copy(struct convex *copy, const struct convex *convex)
{
    copy->count = convex->count;
    memcpy(copy->corners, convex->corners, convex->count * sizeof *convex->corners);
}

/* Measured from the corner that stays, which keeps the digits of a polygon that has become tiny. */
static struct point crossing(struct point kept, double room, struct point lost, double excess)
{
    return point_plus(kept, point_times(point_minus(lost, kept), room / (room + excess)));
}

static void cut(struct convex *convex, const double *excess)
{
    struct point kept[CONVEX_MAX_CORNERS + 1];
    const struct point *corners = convex->corners;
    size_t count = 0;
    for (size_t i = 0, last = convex->count - 1; i < convex->count && count < CONVEX_MAX_CORNERS;
         last = i++) {
        if (excess[last] < 0 && excess[i] > 0) {
            kept[count++] = crossing(corners[last], -excess[last], corners[i], excess[i]);
        } else if (excess[last] > 0 && excess[i] < 0) {
            kept[count++] = crossing(corners[i], -excess[i], corners[last], excess[last]);
        }
        if (excess[i] <= 0) {
            kept[count++] = corners[i];
        }
    }
    convex->count = count < 3 ? 0 : count < CONVEX_MAX_CORNERS ? count : CONVEX_MAX_CORNERS;
    memcpy(convex->corners, kept, convex->count * sizeof *kept);
}

void convex_clip(struct convex *convex, struct point normal, double limit)
{
    double excess[CONVEX_MAX_CORNERS];
    bool cuts = false;
    for (size_t i = 0; i < convex->count; i++) {
        excess[i] = point_dot(normal, convex->corners[i]) - limit;
        cuts |= excess[i] > 0;
    }
    if (cuts) {
        cut(convex, excess);
    }
}

static void thin(struct convex *convex, double grain)
{
    size_t count = 0;
    for (size_t i = 0; i < convex->count; i++) {
        struct point corner = convex->corners[i];
        if (count == 0 || (point_length(point_minus(corner, convex->corners[count - 1])) > grain &&
                           point_length(point_minus(corner, convex->corners[0])) > grain)) {
            convex->corners[count++] = corner;
        }
    }
    convex->count = count < 3 ? 0 : count;
}

static struct point outward(struct point from, struct point to)
{
    return (struct point){to.y - from.y, from.x - to.x};
}

void convex_shrink(struct convex *convex, double margin, double grain)
{
    thin(convex, grain);
    struct point corners[CONVEX_MAX_CORNERS];
    size_t count = convex->count;
    memcpy(corners, convex->corners, count * sizeof *corners);
    for (size_t i = 0, last = count - 1; i < count; last = i++) {
        struct point normal = outward(corners[last], corners[i]);
        convex_clip(convex, normal, point_dot(normal, corners[i]) - margin * point_length(normal));
    }
    thin(convex, grain);
}

static double twice_area(struct point a, struct point b, struct point c)
{
    return point_dot(outward(a, b), point_minus(a, c));
}

void convex_simplify(struct convex *convex, double share)
{
    const struct point origin = {0, 0};
    struct point *corners = convex->corners;
    double whole = 0;
    for (size_t i = 0, last = convex->count - 1; i < convex->count; last = i++) {
        whole += twice_area(corners[last], corners[i], origin);
    }
    size_t count = convex->count > 0;
    for (size_t i = 1; i < convex->count; i++) {
        struct point next = corners[(i + 1) % convex->count];
        double lost = twice_area(corners[count - 1], corners[i], next);
        if (lost > share * whole || 4 * lost > twice_area(corners[count - 1], next, origin)) {
            corners[count++] = corners[i];
        }
    }
    convex->count = count;
}

double convex_farthest(const struct convex *convex, struct point point)
{
    double squared = 0;
    for (size_t i = 0; i < convex->count; i++) {
        struct point offset = point_minus(convex->corners[i], point);
        squared = greater(squared, point_dot(offset, offset));
    }
    return sqrt(squared);
}

double convex_distance(const struct convex *convex, struct point point)
{
    double squared = INFINITY;
    bool inside = convex->count > 0;
    for (size_t i = 0, last = convex->count - 1; i < convex->count; last = i++) {
        struct point from = point_minus(convex->corners[last], point);
        struct point to = point_minus(convex->corners[i], point);
        struct point nearest = point_nearest_between(from, to);
        squared = lesser(squared, point_dot(nearest, nearest));
        inside = inside && point_dot(outward(from, to), to) >= 0;
    }
    return inside ? 0 : sqrt(squared);
}

/* The sides span from 1.6° to 11°; the coarsest is 0.5% of the radius off the circle. */
void gauge_init(struct gauge *gauge)
{
    double begin = 0;
    for (size_t i = 0; i < GAUGE_SIDES / 2; i++) {
        double share = (double)(i + 1) * 2 / GAUGE_SIDES;
        double end = M_PI * share * sqrt(share);
        double middle = (begin + end) / 2;
        struct point vector =
            point_times((struct point){cos(middle), sin(middle)}, 1 / cos(end - middle));
        gauge->vectors[i] = vector;
        gauge->vectors[GAUGE_SIDES - 1 - i] = (struct point){vector.x, -vector.y};
        begin = end;
    }
}

struct gauge gauge_facing_origin(const struct gauge *gauge, struct point centre)
{
    double length = point_length(centre);
    struct point turn = length > 0 ? point_times(centre, -1 / length) : (struct point){1, 0};
    struct gauge turned;
    for (size_t i = 0; i < GAUGE_SIDES; i++) {
        struct point vector = gauge->vectors[i];
        turned.vectors[i] = (struct point){vector.x * turn.x - vector.y * turn.y,
                                           vector.x * turn.y + vector.y * turn.x};
    }
    return turned;
}
