/* Cuts the frame into cells along every hole's edges, and walks round each group of free cells. */
#include "evr/region/rectilinear.h"

#include "evr/base/array.h"
#include "evr/region/region_parts.h"

#include <stdlib.h>

#define MAX_PIECES 4096
#define BLOCKED 0
#define UNCLAIMED 1

static bool subtract_cover(struct boxes *pieces, size_t first, struct box cover)
{
    /* Backwards, so that neither a new piece nor one moved into a gap is met again. */
    for (size_t i = pieces->count; i-- > first;) {
        if (!box_intersects(pieces->items[i], cover)) {
            continue;
        }
        struct box parts[4];
        size_t count = box_subtract(pieces->items[i], cover, parts);
        pieces->items[i] = pieces->items[--pieces->count];
        for (size_t j = 0; j < count; j++) {
            if (pieces->count == MAX_PIECES || !array_push(pieces, parts[j])) {
                return false;
            }
        }
    }
    return true;
}

bool rectilinear_uncovered(struct box box, const struct box *covers, size_t count,
                           struct boxes *pieces)
{
    size_t first = pieces->count;
    bool ok = array_push(pieces, box);
    for (size_t i = 0; ok && i < count && pieces->count > first; i++) {
        ok = !box_intersects(box, covers[i]) || subtract_cover(pieces, first, covers[i]);
    }
    return ok;
}

/* Cell i lies between the lines i - 1 and i, so cells 0 and `count` are outside the frame. */
struct axis {
    double *lines;
    size_t count;
};

struct tile {
    uint32_t group; /* BLOCKED, UNCLAIMED, or a number of its own for each polygon */
    bool south_is_drawn;
};

struct grid {
    struct axis x;
    struct axis y;
    size_t stride;
    struct tile *tiles;
    size_t *queue; /* room for every tile */
    uint32_t last_group;
};

enum heading {
    EAST,
    NORTH,
    WEST,
    SOUTH,
};

static int compare_lines(const void *a, const void *b)
{
    double left = *(const double *)a;
    double right = *(const double *)b;
    return (left > right) - (left < right);
}

static void axis_sort(struct axis *axis)
{
    qsort(axis->lines, axis->count, sizeof *axis->lines, compare_lines);
    size_t kept = 1;
    for (size_t i = 1; i < axis->count; i++) {
        if (axis->lines[i] != axis->lines[kept - 1]) {
            axis->lines[kept++] = axis->lines[i];
        }
    }
    axis->count = kept;
}

/* The cell that holds the value, or begins at it. */
static size_t axis_cell(const struct axis *axis, double value)
{
    size_t low = 0;
    for (size_t high = axis->count; low < high;) {
        size_t middle = (low + high) / 2;
        if (axis->lines[middle] <= value) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    return low;
}

static void add_lines(struct grid *grid, struct box box)
{
    if (!box_is_empty(box)) {
        grid->x.lines[grid->x.count++] = box.min_x;
        grid->x.lines[grid->x.count++] = box.max_x;
        grid->y.lines[grid->y.count++] = box.min_y;
        grid->y.lines[grid->y.count++] = box.max_y;
    }
}

static void paint(struct grid *grid, struct box box, uint32_t group)
{
    size_t west = axis_cell(&grid->x, box.min_x);
    size_t east = axis_cell(&grid->x, box.max_x);
    size_t north = axis_cell(&grid->y, box.max_y);
    for (size_t row = axis_cell(&grid->y, box.min_y); row < north; row++) {
        for (size_t column = west; column < east; column++) {
            grid->tiles[row * grid->stride + column].group = group;
        }
    }
}

static bool grid_lay(struct grid *grid, struct box frame, const struct box *holes, size_t count)
{
    size_t most_lines = 2 * (count + 1);
    grid->x.lines = malloc(2 * most_lines * sizeof(double));
    if (!grid->x.lines) {
        return false;
    }
    grid->y.lines = grid->x.lines + most_lines;
    for (size_t i = 0; i <= count; i++) {
        add_lines(grid, i < count ? box_intersection(holes[i], frame) : frame);
    }
    axis_sort(&grid->x);
    axis_sort(&grid->y);
    grid->stride = grid->x.count + 1;
    grid->tiles = calloc(grid->stride * (grid->y.count + 1), sizeof *grid->tiles);
    grid->queue = malloc(grid->stride * (grid->y.count + 1) * sizeof *grid->queue);
    if (!grid->tiles || !grid->queue) {
        return false;
    }
    paint(grid, frame, UNCLAIMED);
    for (size_t i = 0; i < count; i++) {
        paint(grid, holes[i], BLOCKED);
    }
    return true;
}

static size_t neighbour(const struct grid *grid, size_t tile, unsigned heading)
{
    size_t step = heading == EAST || heading == WEST ? 1 : grid->stride;
    return heading == EAST || heading == NORTH ? tile + step : tile - step;
}

/* Queues the free tiles that sides join to this one, the southernmost first. Returns how many. */
static size_t claim_group(struct grid *grid, size_t start)
{
    size_t count = 1;
    grid->queue[0] = start;
    grid->tiles[start].group = ++grid->last_group;
    for (size_t i = 0; i < count; i++) {
        for (unsigned heading = EAST; heading <= SOUTH; heading++) {
            size_t next = neighbour(grid, grid->queue[i], heading);
            if (grid->tiles[next].group == UNCLAIMED) {
                grid->tiles[next].group = grid->last_group;
                grid->queue[count++] = next;
            }
        }
    }
    size_t first = 0;
    for (size_t i = 1; i < count; i++) {
        first = grid->queue[i] < grid->queue[first] ? i : first;
    }
    grid->queue[0] = grid->queue[first];
    grid->queue[first] = start;
    return count;
}

/* Where a walk along the tile's side ends, with the tile on its left. */
static struct point corner_ahead(const struct grid *grid, size_t tile, unsigned heading)
{
    size_t column = tile % grid->stride - (heading == WEST || heading == SOUTH);
    size_t row = tile / grid->stride - (heading == EAST || heading == SOUTH);
    return (struct point){grid->x.lines[column], grid->y.lines[row]};
}

/* Turns right wherever it can, so that where two corners meet no ring touches itself. */
static void draw_ring(struct grid *grid, size_t start, struct shape_builder *builder)
{
    size_t tile = start;
    unsigned heading = EAST;
    do {
        grid->tiles[tile].south_is_drawn |= heading == EAST;
        unsigned right = (heading + 3) % 4;
        size_t ahead = neighbour(grid, tile, heading);
        size_t diagonal = neighbour(grid, ahead, right);
        if (grid->tiles[diagonal].group == grid->last_group) {
            shape_builder_add(builder, corner_ahead(grid, tile, heading));
            tile = diagonal;
            heading = right;
        } else if (grid->tiles[ahead].group == grid->last_group) {
            tile = ahead;
        } else {
            shape_builder_add(builder, corner_ahead(grid, tile, heading));
            heading = (heading + 1) % 4;
        }
    } while (tile != start || heading != EAST);
}

static void draw_polygon(struct grid *grid, size_t start, struct shape_builder *builder)
{
    size_t count = grid->tiles[start].group == UNCLAIMED ? claim_group(grid, start) : 0;
    for (size_t i = 0; i < count; i++) {
        size_t tile = grid->queue[i];
        if (!grid->tiles[tile].south_is_drawn &&
            grid->tiles[neighbour(grid, tile, SOUTH)].group == BLOCKED) {
            draw_ring(grid, tile, builder);
            shape_builder_end_part(builder, i == 0 ? PART_SHELL : PART_HOLE);
        }
    }
}

struct region *rectilinear_region(struct box frame, const struct box *holes, size_t count,
                                  const struct point *seed)
{
    struct grid grid = {.last_group = UNCLAIMED};
    struct shape_builder builder = {0};
    if (box_is_empty(frame) || !grid_lay(&grid, frame, holes, count)) {
        builder.failed = true;
    } else if (seed) {
        size_t tile = axis_cell(&grid.y, seed->y) * grid.stride + axis_cell(&grid.x, seed->x);
        draw_polygon(&grid, tile, &builder);
    } else {
        for (size_t tile = 0; tile < grid.stride * grid.y.count; tile++) {
            draw_polygon(&grid, tile, &builder);
        }
    }
    free(grid.x.lines);
    free(grid.tiles);
    free(grid.queue);
    return region_build(&builder);
}
