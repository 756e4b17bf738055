/* Answers by looking at every place. */
#include "tests/unit/support/atlas.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define DEGREE (M_PI / 180)

char *place_write(const struct place *place, int properties, char *out)
{
    static const char *const names[] = {"\"kind\":", "\"price\":"};
    out = stpcpy(stpcpy(out, place->head), ",\"properties\":{");
    for (int i = 0; i < 2; i++) {
        const char *value = atlas_value(place->values[i]);
        if (value && (properties == 0 || (properties & 1 << i))) {
            out = stpcpy(stpcpy(stpcpy(out, out[-1] == '{' ? "" : ","), names[i]), value);
        }
    }
    return stpcpy(out, "}}");
}

/* Narrows [from, to] to where start + t * step lies between the edges. */
static void clip(double start, double step, double low, double high, double *from, double *to)
{
    if (step == 0) {
        *to = start < low || start > high ? -1 : *to;
        return;
    }
    *from = fmax(*from, fmin((low - start) / step, (high - start) / step));
    *to = fmin(*to, fmax((low - start) / step, (high - start) / step));
}

bool place_meets_box(const struct place *place, const double edges[4])
{
    if (place->form == PLACE_LINE) {
        double from = 0;
        double to = 1;
        clip(place->x, place->x2 - place->x, edges[0], edges[2], &from, &to);
        clip(place->y, place->y2 - place->y, edges[1], edges[3], &from, &to);
        return from <= to;
    }
    bool point = place->form == PLACE_POINT;
    return place->x <= edges[2] && (point ? place->x : place->x2) >= edges[0] &&
           place->y <= edges[3] && (point ? place->y : place->y2) >= edges[1];
}

/* By the angle between two vectors, where the product uses the haversine. */
static double great_circle(double x1, double y1, double x2, double y2)
{
    double turn = (x2 - x1) * DEGREE;
    double cos1 = cos(y1 * DEGREE);
    double sin1 = sin(y1 * DEGREE);
    double cos2 = cos(y2 * DEGREE);
    double sin2 = sin(y2 * DEGREE);
    return 6371008.8 * atan2(hypot(cos2 * sin(turn), cos1 * sin2 - sin1 * cos2 * cos(turn)),
                             sin1 * sin2 + cos1 * cos2 * cos(turn));
}

static double distance_to(const struct atlas *atlas, const struct place *place, double x, double y)
{
    if (atlas->lonlat) {
        return great_circle(x, y, place->x, place->y);
    }
    double near_x = place->x;
    double near_y = place->y;
    if (place->form == PLACE_RECTANGLE) {
        near_x = fmin(fmax(x, place->x), place->x2);
        near_y = fmin(fmax(y, place->y), place->y2);
    } else if (place->form == PLACE_LINE) {
        double dx = place->x2 - place->x;
        double dy = place->y2 - place->y;
        double along = ((x - place->x) * dx + (y - place->y) * dy) / (dx * dx + dy * dy);
        near_x += dx * fmin(fmax(along, 0), 1);
        near_y += dy * fmin(fmax(along, 0), 1);
    }
    return sqrt((near_x - x) * (near_x - x) + (near_y - y) * (near_y - y));
}

static bool in_window(const struct atlas *atlas, const struct question *question,
                      const struct place *place, double x, double y)
{
    if (!atlas->lonlat) {
        double edges[] = {x - question->w / 2, y - question->h / 2, x + question->w / 2,
                          y + question->h / 2};
        return place_meets_box(place, edges);
    }
    double band = round(y * 10) / 10;
    return fabs(place->y - y) * 111195.08 <= question->h / 2 &&
           fabs(remainder(place->x - x, 360)) * 111195.08 * cos(band * DEGREE) <= question->w / 2;
}

struct found {
    const struct place *place;
    double distance;
    bool paired;
};

static int by_distance_and_id(const void *a, const void *b)
{
    const struct found *left = a;
    const struct found *right = b;
    if (left->distance != right->distance) {
        return left->distance < right->distance ? -1 : 1;
    }
    /* The string ids all have four digits, so they sort like their numbers, after the rest. */
    return left->place->id - right->place->id;
}

static int find(const struct atlas *atlas, const struct question *question, double x, double y,
                struct found *found)
{
    int count = 0;
    for (const struct place *place = atlas->places; place < atlas->places + atlas->count; place++) {
        if (!condition_holds(&question->filter, place)) {
            continue;
        }
        bool windowed = question->kind == ASK_WINDOW || question->kind == ASK_PAIRS;
        double distance = windowed ? 0 : distance_to(atlas, place, x, y);
        if (windowed ? in_window(atlas, question, place, x, y)
                     : question->r < 0 || distance <= question->r) {
            found[count++] =
                (struct found){place, question->kind == ASK_NEAREST ? distance : 0, false};
        }
    }
    qsort(found, (size_t)count, sizeof *found, by_distance_and_id);
    return count;
}

static char *write_id(const struct place *place, const char *before, char *out)
{
    return out + sprintf(out, place->id >= 900 ? "%s\"n%d\"" : "%s%d", before, place->id);
}

/* Pairs are asked only of points. */
static void write_pairs(const struct atlas *atlas, const struct question *question,
                        struct found *found, int count, char *out)
{
    int pairs = 0;
    out = stpcpy(out, ",\"pairs\":[");
    for (int i = 0; i < count; i++) {
        for (int j = i + 1; j < count && (question->limit == 0 || pairs < question->limit); j++) {
            if (distance_to(atlas, found[j].place, found[i].place->x, found[i].place->y) <=
                question->d) {
                found[i].paired = found[j].paired = true;
                out = write_id(found[i].place, pairs++ > 0 ? ",[" : "[", out);
                out = stpcpy(write_id(found[j].place, ",", out), "]");
            }
        }
    }
    stpcpy(out, "]");
}

void atlas_answer(const struct atlas *atlas, const struct question *question, double x, double y,
                  char *out)
{
    static _Thread_local struct found found[ATLAS_MAX_PLACES];
    static _Thread_local char pairs[ATLAS_ANSWER / 2];
    int count = find(atlas, question, x, y, found);
    pairs[0] = '\0';
    if (question->kind == ASK_PAIRS) {
        write_pairs(atlas, question, found, count, pairs);
    } else {
        count = question->kind == ASK_NEAREST && question->k < count ? question->k : count;
        count = question->limit > 0 && question->limit < count ? question->limit : count;
    }
    out = stpcpy(out, "\"type\":\"FeatureCollection\",\"features\":[");
    for (int i = 0; i < count; i++) {
        if (question->kind != ASK_PAIRS || found[i].paired) {
            out = place_write(found[i].place, question->properties,
                              stpcpy(out, out[-1] == '[' ? "" : ","));
        }
    }
    stpcpy(stpcpy(out, "]"), pairs);
}
