/* What witnesses prove about a position. This is the path of every hit from history. */
#include "evr/region/estimate_parts.h"
#include "evr/region/plane.h"

/* Covers the rounding in clipping a polygon of size 1, relative to a witness's distance. */
#define CLIP_SLACK 1e-13

/*
 * Window_EVR. Seen from a result, a feature that entered would lie in some quadrant, and the
 * witness in that quadrant of the position would have seen it too.
 */
static bool fill_quadrants(const struct window_terms *terms, struct witnesses witnesses,
                           struct point position)
{
    struct point margin = point_minus(terms->outer, terms->inner);
    struct box core = box_grow(box_at(position), margin.x, margin.y);
    unsigned filled = 0;
    for (size_t i = 0; i < witnesses.count; i++) {
        struct point at = witnesses.items[i].position;
        unsigned sides = (at.x <= core.min_x ? 1U : 0U) | (at.x >= core.max_x ? 2U : 0U);
        filled |= (at.y <= core.min_y ? sides : 0U) | (at.y >= core.max_y ? sides << 2 : 0U);
    }
    return filled == 15;
}

/* Whether a range holds the value and goes on past it, unless it has reached the end. */
static bool carries_on(double low, double high, double value, double end)
{
    return low <= value && (high > value || high >= end);
}

/* How far east of `x` the covers, sorted from the south, fill the window's height; NAN if not. */
static double cover_column(struct box window, const struct box *covers, size_t count, double x)
{
    double y = window.min_y;
    double east = INFINITY;
    for (size_t i = 0; i < count && covers[i].min_y <= y; i++) {
        struct box cover = covers[i];
        if (carries_on(cover.min_x, cover.max_x, x, window.max_x) &&
            carries_on(cover.min_y, cover.max_y, y, window.max_y)) {
            y = cover.max_y;
            east = lesser(east, cover.max_x);
            if (y >= window.max_y) {
                return east;
            }
        }
    }
    return NAN;
}

static bool cover_window(const struct window_terms *terms, struct witnesses witnesses,
                         struct point position)
{
    struct box window = box_grow(box_at(position), terms->outer.x, terms->outer.y);
    struct box covers[ESTIMATE_MAX_EMPTY_WITNESSES + 1];
    size_t count = 0;
    for (size_t i = 0; i < witnesses.count; i++) {
        covers[count] =
            box_grow(box_at(witnesses.items[i].position), terms->inner.x, terms->inner.y);
        count += box_intersects(covers[count], window);
    }
    double x = window.min_x;
    do {
        x = cover_column(window, covers, count, x);
    } while (x < window.max_x);
    return !isnan(x);
}

static double vector_dot(struct vector a, struct vector b)
{
    return a.x * b.x + a.y * b.y + a.z * b.z;
}

static struct vector vector_minus(struct vector a, struct vector b)
{
    return (struct vector){a.x - b.x, a.y - b.y, a.z - b.z};
}

/* A position's place, and the axes of its plane. */
struct viewpoint {
    struct vector place;
    struct vector east;
    struct vector north;
};

static struct viewpoint viewpoint_at(enum crs crs, struct point position)
{
    if (crs == CRS_PLANAR) {
        return (struct viewpoint){{position.x, position.y, 0}, {1, 0, 0}, {0, 1, 0}};
    }
    struct point angle = point_times(position, RADIANS_PER_DEGREE);
    struct point meridian = {cos(angle.x), sin(angle.x)};
    double up = sin(angle.y);
    double out = cos(angle.y);
    struct point equatorial = point_times(meridian, EARTH_RADIUS_M * out);
    return (struct viewpoint){{equatorial.x, equatorial.y, EARTH_RADIUS_M * up},
                              {-meridian.y, meridian.x, 0},
                              {-up * meridian.x, -up * meridian.y, out}};
}

struct sites {
    struct site items[ESTIMATE_MAX_EMPTY_WITNESSES + 1];
    size_t count;
};

static void gather_sites(const struct terms *terms, struct witnesses witnesses,
                         struct point position, struct sites *sites)
{
    struct viewpoint view = viewpoint_at(terms->crs, position);
    double most = terms->round.span * terms->round.span;
    sites->count = 0;
    for (size_t i = 0; i < witnesses.count; i++) {
        struct vector offset = vector_minus(witnesses.items[i].place, view.place);
        double squared = vector_dot(offset, offset);
        if (squared < most) {
            struct point flat = {vector_dot(offset, view.east), vector_dot(offset, view.north)};
            sites->items[sites->count++] = (struct site){flat, squared / 2};
        }
    }
}

static double limit_for(const struct round_terms *terms, struct site site)
{
    return terms->bend * site.drop + terms->margin +
           CLIP_SLACK * (fabs(site.flat.x) + fabs(site.flat.y));
}

/* Moves the sites that bound the cell to the front, and returns how many they are. */
static size_t put_neighbours_first(const struct round_terms *terms, const struct convex *cell,
                                   struct sites *sites)
{
    size_t count = 0;
    for (size_t i = 0; i < sites->count; i++) {
        struct site site = sites->items[i];
        double reach = -INFINITY;
        for (size_t j = 0; j < cell->count; j++) {
            reach = greater(reach, point_dot(site.flat, cell->corners[j]));
        }
        if (reach >= limit_for(terms, site) * (1 - 1e-6)) {
            sites->items[i] = sites->items[count];
            sites->items[count++] = site;
        }
    }
    return count;
}

/* Whether the corners, in units of 1 / bend, are in the witness's disc. */
static bool disc_holds(const struct terms *terms, struct site site, const struct convex *piece)
{
    double curvature = terms->crs == CRS_LONLAT ? 1 / EARTH_RADIUS_M : 0;
    double angle = terms->round.inner * curvature;
    double chord = terms->round.inner * (1 - angle * angle / 24); /* at most the true one */
    for (size_t i = 0; i < piece->count; i++) {
        struct point corner = point_times(piece->corners[i], 1 / terms->round.bend);
        double rise = point_dot(corner, corner) * curvature;
        double stretch = sqrt(1 + rise * curvature);
        struct point across = point_minus(point_times(corner, 1 / stretch), site.flat);
        double down = rise / (stretch * (stretch + 1)) - site.drop * curvature;
        if (point_dot(across, across) + down * down > chord * chord) {
            return false;
        }
    }
    return true;
}

/* Whether each part of the cell is in the disc of the nearest of these sites. */
static bool nearest_discs_hold(const struct terms *terms, const struct convex *cell,
                               const struct site *sites, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        struct convex piece;
        convex_copy(&piece, cell);
        for (size_t j = 0; j < count && piece.count > 0; j++) {
            convex_clip(&piece, point_minus(sites[j].flat, sites[i].flat),
                        (sites[j].drop - sites[i].drop) * terms->round.bend);
        }
        if (!disc_holds(terms, sites[i], &piece)) {
            return false;
        }
    }
    return count > 0;
}

/* A ring of discs can leave a gap in its middle. The tests run from the cheapest to the complete.
 */
static bool cover_cell(const struct terms *terms, const struct convex *cell, struct sites *sites)
{
    size_t neighbours = put_neighbours_first(&terms->round, cell, sites);
    for (size_t i = 0; i < neighbours; i++) {
        if (disc_holds(terms, sites->items[i], cell)) {
            return true;
        }
    }
    return nearest_discs_hold(terms, cell, sites->items, neighbours) ||
           nearest_discs_hold(terms, cell, sites->items, sites->count);
}

/*
 * The directions that no witness vouches for are the unit vectors in a convex cell, so there are
 * none if the cell lies inside the unit circle. For discs, that cell is the position's own Voronoi
 * cell, and the witnesses' discs hold all of its disc outside the cell. A common result makes their
 * union star-shaped, so that they hold the cell too.
 */
static bool surround(const struct terms *terms, struct witnesses witnesses, struct point position)
{
    struct sites sites;
    gather_sites(terms, witnesses, position, &sites);
    struct convex cell;
    convex_square(&cell, 1);
    for (size_t i = 0; i < sites.count; i++) {
        convex_clip(&cell, sites.items[i].flat, limit_for(&terms->round, sites.items[i]));
    }
    return cell.count > 0 && convex_farthest(&cell, (struct point){0, 0}) < 1 &&
           (terms->has_results || cover_cell(terms, &cell, &sites));
}

bool witnesses_prove(const struct terms *terms, struct witnesses witnesses, struct point position)
{
    for (size_t i = 0; i < witnesses.count; i++) {
        if (point_equal(witnesses.items[i].position, position)) {
            return true;
        }
    }
    if (terms->kind == ESTIMATE_WINDOW) {
        return terms->has_results ? fill_quadrants(&terms->window, witnesses, position)
                                  : cover_window(&terms->window, witnesses, position);
    }
    return terms->kind != ESTIMATE_SPOT && witnesses.count >= 3 &&
           surround(terms, witnesses, position);
}

struct witness witness_at(const struct terms *terms, struct point position)
{
    return (struct witness){position, viewpoint_at(terms->crs, position).place};
}

bool witness_is_near(const struct terms *terms, const struct witness *a, const struct witness *b)
{
    if (terms->kind == ESTIMATE_WINDOW) {
        struct point half = terms->window.outer;
        return box_intersects(box_grow(box_at(a->position), half.x, half.y),
                              box_grow(box_at(b->position), half.x, half.y));
    }
    if (terms->kind != ESTIMATE_DISC) {
        return true;
    }
    struct vector offset = vector_minus(a->place, b->place);
    return vector_dot(offset, offset) <= 4 * terms->round.outer * terms->round.outer;
}
