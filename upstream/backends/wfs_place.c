/*
 * Tells a WFS where to look. MapServer, over data that it has to reproject, loses features in two
 * ways, and its reply shows neither:
 *
 *   - For `bbox` it takes `count` rows from the box's envelope in the stored system, and only then
 *     drops those outside the box. Of 7 features in a narrow box it can send 3, under a cap of 50.
 *   - For a filter it counts rightly, but reprojects only the corners, and so straightens the
 * edges.
 *
 * So it gets a filter whose box is grown by more than an edge can bend.
 */
#include "upstream/backends/pushdown.h"
#include "upstream/backends/wfs.h"
#include "upstream/http/url.h"

/* In radians. The corners of a larger box may lie where a projection is not defined. */
#define MAX_FILTERED_SIDE 0.3

/* EPSG:4326 would mean latitude first; CRS84 is the same datum with longitude first. */
static void write_srs_name(struct buffer *out, const struct backend_settings *settings)
{
    if (settings->crs == CRS_LONLAT) {
        buffer_append_string(out, "urn:ogc:def:crs:OGC:1.3:CRS84");
    } else {
        buffer_append_string(out, "urn:ogc:def:crs:EPSG::");
        buffer_append(out, dialect_srs_code(settings));
    }
}

bool wfs_names_srs(const struct backend_settings *settings)
{
    return settings->crs == CRS_LONLAT || settings->srs;
}

static void write_corner(struct buffer *out, const struct ask *ask, const char *name, double x,
                         double y)
{
    bool swap = ask->settings->axis_order == AXIS_ORDER_YX;
    buffer_printf(out, "<gml:%s>", name);
    dialect_write_coordinate(out, swap ? y : x);
    buffer_append_char(out, ' ');
    dialect_write_coordinate(out, swap ? x : y);
    buffer_printf(out, "</gml:%s>", name);
}

static void write_envelope(struct buffer *out, const struct ask *ask)
{
    buffer_append_string(out, "<gml:Envelope");
    if (wfs_names_srs(ask->settings)) {
        buffer_append_string(out, " srsName=\"");
        write_srs_name(out, ask->settings);
        buffer_append_char(out, '"');
    }
    buffer_append_char(out, '>');
    write_corner(out, ask, "lowerCorner", ask->box.min_x, ask->box.min_y);
    write_corner(out, ask, "upperCorner", ask->box.max_x, ask->box.max_y);
    buffer_append_string(out, "</gml:Envelope>");
}

/* `bbox` and `filter` exclude each other, so the box goes inside the filter. */
static void add_filter(struct buffer *out, const struct ask *ask)
{
    const char *field = ask->profile->geometry_field;
    const char *test = ask->profile->is_mapserver && field ? "Intersects" : "BBOX";
    struct buffer xml = {0};
    buffer_printf(&xml,
                  "<Filter xmlns=\"http://www.opengis.net/fes/2.0\" "
                  "xmlns:gml=\"http://www.opengis.net/gml/3.2\">%s<%s>",
                  ask->filter ? "<And>" : "", test);
    if (field) {
        buffer_printf(&xml, "<ValueReference>%s</ValueReference>", field);
    }
    write_envelope(&xml, ask);
    buffer_printf(&xml, "</%s>", test);
    if (ask->filter) {
        pushdown_write_xml(&xml, ask);
    }
    buffer_append_string(&xml, ask->filter ? "</And></Filter>" : "</Filter>");
    url_add_buffer(out, "filter", &xml);
}

static void add_box(struct buffer *out, const struct ask *ask)
{
    url_add_name(out, "bbox");
    dialect_write_box(out, ask);
    if (wfs_names_srs(ask->settings)) {
        buffer_append_char(out, ',');
        write_srs_name(out, ask->settings);
    }
}

void wfs_add_place(struct buffer *out, const struct ask *ask)
{
    const struct backend_settings *settings = ask->settings;
    struct ask grown = *ask;
    struct box world = crs_world(settings->crs);
    double side = greater(box_width(ask->box), box_height(ask->box));
    double radian = settings->crs == CRS_LONLAT ? 1 / RADIANS_PER_DEGREE : EARTH_RADIUS_M;
    bool is_small = !wfs_names_srs(settings) || side <= MAX_FILTERED_SIDE * radian;
    if ((ask->filter || ask->profile->is_mapserver) && is_small) {
        /* Twice the height of an arc of that length on a circle of the earth's radius. */
        double bend = wfs_names_srs(settings) ? side * side / (4 * radian) : 0;
        grown.box = box_intersection(box_grow(ask->box, bend, bend), world);
        add_filter(out, &grown);
    } else if (ask->filter && box_covers(ask->box, world)) {
        struct buffer xml = {0};
        buffer_append_string(&xml, "<Filter xmlns=\"http://www.opengis.net/fes/2.0\">");
        pushdown_write_xml(&xml, ask);
        buffer_append_string(&xml, "</Filter>");
        url_add_buffer(out, "filter", &xml);
    } else {
        /* Nothing lies outside the world, so no row of its reply is dropped after the count. */
        bool may_lose =
            ask->profile->is_mapserver && box_intersects(ask->box, ask->profile->extent);
        grown.box = may_lose ? world : ask->box;
        add_box(out, &grown);
    }
}
