#include "evr/geo/area.h"

#include "evr/base/number.h"

/* Covers the rounding in a computed distance, relative to it. */
#define DISTANCE_SLACK 1e-9

static struct area area_of_box(struct box box)
{
    return (struct area){.parts = {box}, .count = !box_is_empty(box)};
}

struct area area_world(enum crs crs)
{
    return area_of_box(crs_world(crs));
}

/* From `west` eastwards over the antimeridian to `east`. */
static struct area crossing(double west, double south, double east, double north)
{
    if (east >= west) {
        return area_of_box((struct box){-180, south, 180, north});
    }
    return (struct area){{{west, south, 180, north}, {-180, south, east, north}}, 2};
}

struct area area_wrap(enum crs crs, struct box box)
{
    struct box clipped = box_intersection(box, crs_world(crs));
    if (crs == CRS_PLANAR || box_is_empty(box) || clipped.min_y > clipped.max_y ||
        (box.min_x > -180 && box.max_x < 180)) {
        return area_of_box(clipped);
    }
    if (box_width(box) >= 360) {
        return crossing(0, clipped.min_y, 0, clipped.max_y);
    }
    if (box.min_x > 180 || box.max_x < -180) {
        double west = remainder(box.min_x, 360);
        return area_wrap(crs, (struct box){west, box.min_y, west + box_width(box), box.max_y});
    }
    if (box.max_x >= 180) {
        return crossing(box.min_x, clipped.min_y, box.max_x - 360, clipped.max_y);
    }
    return crossing(box.min_x + 360, clipped.min_y, box.max_x, clipped.max_y);
}

bool area_from_edges(enum crs crs, const double edges[4], struct area *area, struct error *error)
{
    struct box box = {edges[0], edges[1], edges[2], edges[3]};
    if (box.min_y > box.max_y) {
        return error_set(error, ERROR_INVALID, "bbox: its south edge is north of its north edge");
    }
    if (crs == CRS_PLANAR && box.min_x > box.max_x) {
        return error_set(error, ERROR_INVALID, "bbox: its west edge is east of its east edge");
    }
    /* Map clients overshoot the world a little; projected coordinates overshoot it by far. */
    struct box plausible = {-540, -270, 540, 270};
    if (crs == CRS_LONLAT && !(box_contains(plausible, (struct point){box.min_x, box.min_y}) &&
                               box_contains(plausible, (struct point){box.max_x, box.max_y}))) {
        return error_set(error, ERROR_INVALID, "bbox: its edges are not degrees");
    }
    if (box.min_x > box.max_x) {
        box.min_x = remainder(box.min_x, 360);
        box.max_x = remainder(box.max_x, 360);
    }
    struct box clipped = box_intersection(box, crs_world(crs));
    if (box.min_x > box.max_x && clipped.min_y <= clipped.max_y) {
        *area = crossing(box.min_x, clipped.min_y, box.max_x, clipped.max_y);
    } else {
        *area = box_equal(box, clipped) ? area_of_box(box) : area_wrap(crs, box);
    }
    return true;
}

bool area_parse(enum crs crs, struct text text, struct area *area, struct error *error)
{
    double numbers[6];
    size_t count = 0;
    bool valid = true;
    for (struct text rest = text, part; valid && text_split(&rest, ',', &part);) {
        valid = count < 6 && number_parse(text_trim(part), &numbers[count++]);
    }
    if (!valid || (count != 4 && count != 6)) {
        return error_set(error, ERROR_INVALID, "bbox must be west,south,east,north, not '%.*s'",
                         TEXT_SHOWN(text));
    }
    double edges[] = {numbers[0], numbers[1], numbers[count / 2], numbers[count / 2 + 1]};
    return area_from_edges(crs, edges, area, error);
}

void area_write(struct buffer *out, const struct area *area)
{
    const struct box *last = &area->parts[area->count == 2];
    struct box both = box_union(area->parts[0], *last);
    double edges[] = {area->parts[0].min_x, both.min_y, last->max_x, both.max_y};
    for (size_t i = 0; i < 4; i++) {
        buffer_append(out, i > 0 ? TEXT(",") : TEXT(""));
        number_write(out, edges[i]);
    }
}

struct area area_of_window(enum crs crs, struct point centre, double width, double height)
{
    struct point half = crs_half_window(crs, centre, width, height);
    return area_wrap(crs, box_grow(box_at(centre), half.x, half.y));
}

struct area area_around(enum crs crs, struct box box, double distance)
{
    if (box_is_empty(box)) {
        return (struct area){0};
    }
    distance *= 1 + DISTANCE_SLACK;
    if (crs == CRS_PLANAR) {
        return area_wrap(crs, box_grow(box, distance, distance));
    }
    double angle = distance / EARTH_RADIUS_M + 1e-14;
    double latitude = greater(fabs(box.min_y), fabs(box.max_y)) * RADIANS_PER_DEGREE;
    double sine = angle + latitude < M_PI / 2 ? sin(angle) / cos(latitude) : 1;
    double span = sine < 1 - DISTANCE_SLACK ? asin(sine) / RADIANS_PER_DEGREE : 360;
    return area_wrap(crs, box_grow(box, span, angle / RADIANS_PER_DEGREE));
}

static struct area area_with(struct area area, struct box box)
{
    if (area.count < 2) {
        return area_of_box(area.count == 1 ? box_union(area.parts[0], box) : box);
    }
    double west = area.parts[0].min_x;
    double east = area.parts[1].max_x;
    if (west - box.min_x < box.max_x - east) {
        west = lesser(west, box.min_x);
    } else {
        east = greater(east, box.max_x);
    }
    struct box all = box_union(box_union(area.parts[0], area.parts[1]), box);
    return crossing(west, all.min_y, east, all.max_y);
}

struct area area_union(const struct area *a, const struct area *b)
{
    struct area both = a->count >= b->count ? *a : *b;
    const struct area *other = a->count >= b->count ? b : a;
    for (size_t i = 0; i < other->count; i++) {
        both = area_with(both, other->parts[i]);
    }
    return both;
}

bool area_contains(const struct area *area, struct point point)
{
    return (area->count > 0 && box_contains(area->parts[0], point)) ||
           (area->count > 1 && box_contains(area->parts[1], point));
}

bool area_intersects(const struct area *area, struct box box)
{
    return (area->count > 0 && box_intersects(area->parts[0], box)) ||
           (area->count > 1 && box_intersects(area->parts[1], box));
}

bool area_overlaps(const struct area *a, const struct area *b)
{
    return (b->count > 0 && area_intersects(a, b->parts[0])) ||
           (b->count > 1 && area_intersects(a, b->parts[1]));
}
