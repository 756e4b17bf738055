#include "evr/geo/edge.h"

#include <float.h>

#define DETERMINANT_TERMS 12

struct point edge_at(struct edge edge, double fraction)
{
    struct point point = {edge.from.x + fraction * (edge.to.x - edge.from.x),
                          edge.from.y + fraction * (edge.to.y - edge.from.y)};
    return point_clamp(point, edge_bounds(edge));
}

void edge_halve(struct edge edge, struct edge halves[2])
{
    struct point middle = edge_at(edge, 0.5);
    halves[0] = (struct edge){edge.from, middle};
    halves[1] = (struct edge){middle, edge.to};
}

/* A number held exactly, as doubles of rising magnitude that share no binary digit. */
struct expansion {
    double terms[DETERMINANT_TERMS];
    size_t count;
};

static void expansion_add(struct expansion *expansion, double value)
{
    for (size_t i = 0; i < expansion->count; i++) {
        double term = expansion->terms[i];
        double sum = value + term;
        double taken = sum - value;
        expansion->terms[i] = (value - (sum - taken)) + (term - taken);
        value = sum;
    }
    expansion->terms[expansion->count++] = value;
}

static void expansion_add_product(struct expansion *expansion, double a, double b)
{
    double product = a * b;
    expansion_add(expansion, fma(a, b, -product));
    expansion_add(expansion, product);
}

static int exact_side(struct edge edge, struct point point)
{
    const struct point corners[] = {edge.from, edge.to, point, edge.from};
    struct expansion area = {0};
    for (size_t i = 0; i < 3; i++) {
        expansion_add_product(&area, corners[i].x, corners[i + 1].y);
        expansion_add_product(&area, -corners[i].y, corners[i + 1].x);
    }
    for (size_t i = area.count; i-- > 0;) {
        if (area.terms[i] != 0) {
            return area.terms[i] > 0 ? 1 : -1;
        }
    }
    return 0;
}

int edge_side(struct edge edge, struct point point)
{
    double left = (edge.to.x - edge.from.x) * (point.y - edge.from.y);
    double right = (edge.to.y - edge.from.y) * (point.x - edge.from.x);
    if (fabs(left - right) > 4 * DBL_EPSILON * (fabs(left) + fabs(right))) {
        return left > right ? 1 : -1;
    }
    return exact_side(edge, point);
}

bool edge_intersects_box(struct edge edge, struct box box)
{
    /* Cutting the box down also makes it finite. */
    box = box_intersection(box, edge_bounds(edge));
    if (box_is_empty(box)) {
        return false;
    }
    bool rises = (edge.to.x > edge.from.x) == (edge.to.y > edge.from.y);
    struct point west = {box.min_x, rises ? box.max_y : box.min_y};
    struct point east = {box.max_x, rises ? box.min_y : box.max_y};
    return edge_side(edge, west) * edge_side(edge, east) <= 0;
}

bool edge_intersects(struct edge a, struct edge b)
{
    return box_intersects(edge_bounds(a), edge_bounds(b)) &&
           edge_side(a, b.from) * edge_side(a, b.to) <= 0 &&
           edge_side(b, a.from) * edge_side(b, a.to) <= 0;
}
