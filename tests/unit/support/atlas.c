/* Making up places and questions. atlas_oracle.c answers them. */
#include "tests/unit/support/atlas.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

double atlas_uniform(struct atlas *atlas)
{
    atlas->random = atlas->random * 6364136223846793005U + 1442695040888963407U;
    return (double)(atlas->random >> 11) / 9007199254740992.0;
}

int atlas_below(struct atlas *atlas, int bound)
{
    return (int)(atlas_uniform(atlas) * bound);
}

void atlas_position(struct atlas *atlas, double *x, double *y)
{
    double u = atlas_uniform(atlas) - 0.5;
    double v = atlas_uniform(atlas) - 0.5;
    switch (atlas->terrain) {
    case TERRAIN_LATTICE:
        *x = round(u * atlas->length * 2) / 2;
        *y = round(v * atlas->length * 2) / 2;
        break;
    case TERRAIN_CITY:
        *x = 13.4 + u * 0.05;
        *y = 52.55 + v * 0.03;
        break;
    case TERRAIN_ANTIMERIDIAN:
        *x = u < 0 ? 180 + u * 0.03 : -180 + u * 0.03;
        *y = v * 0.03;
        break;
    case TERRAIN_ARCTIC:
        *x = -40 + u * 3;
        *y = 80 + v * 0.5;
        break;
    case TERRAIN_POLE:
        *x = u * 360;
        *y = 89.9 + v * 0.2;
        break;
    default:
        *x = u * atlas->length;
        *y = v * atlas->length;
    }
}

static void write_head(struct place *place)
{
    char *out = place->head;
    out += sprintf(out,
                   place->id >= 900 ? "{\"type\":\"Feature\",\"id\":\"n%d\","
                                    : "{\"type\":\"Feature\",\"id\":%d,",
                   place->id);
    out = stpcpy(out, "\"geometry\":{\"type\":");
    double x = place->x;
    double y = place->y;
    if (place->form == PLACE_POINT) {
        sprintf(out, "\"Point\",\"coordinates\":[%.17g,%.17g]}", x, y);
    } else if (place->form == PLACE_LINE) {
        sprintf(out, "\"LineString\",\"coordinates\":[[%.3f,%.3f],[%.3f,%.3f]]}", x, y, place->x2,
                place->y2);
    } else {
        sprintf(out,
                "\"Polygon\",\"coordinates\":[[[%.3f,%.3f],[%.3f,%.3f],[%.3f,%.3f],[%.3f,%.3f],[%."
                "3f,%.3f]]]}",
                x, y, place->x2, y, place->x2, place->y2, x, place->y2, x, y);
    }
}

static double three_decimals(double value)
{
    return round(value * 1000) / 1000;
}

struct place atlas_place(struct atlas *atlas, int id)
{
    struct place place = {.id = id};
    atlas_position(atlas, &place.x, &place.y);
    if (atlas->terrain == TERRAIN_LATTICE) {
        place.x = round(place.x);
        place.y = round(place.y);
    } else if (atlas->terrain == TERRAIN_SHAPES) {
        place.form = atlas_below(atlas, 3);
        double size = atlas->length * (atlas_below(atlas, 8) == 0 ? 0.7 : 0.08);
        double rise = atlas_uniform(atlas) - (place.form == PLACE_LINE ? 0.5 : 0);
        place.x = three_decimals(place.x);
        place.y = three_decimals(place.y);
        place.x2 = three_decimals(place.x + 1 + size * atlas_uniform(atlas));
        place.y2 = three_decimals(place.y + 1 + size * rise);
    }
    if (atlas->count > 0 && atlas_below(atlas, 12) == 0) {
        place = atlas->places[atlas_below(atlas, atlas->count)];
        place.id = id;
    }
    for (int i = 0; i < 2; i++) {
        /* Mostly strings for the kind and numbers for the price, but anything may turn up. */
        place.values[i] = atlas_below(atlas, 4) == 0 ? atlas_below(atlas, ATLAS_VALUES)
                                                     : 3 * i + atlas_below(atlas, 3);
    }
    write_head(&place);
    return place;
}

void atlas_fill(struct atlas *atlas, enum terrain terrain, int count, uint64_t seed)
{
    static const double lengths[] = {300, 16, 300, 3300, 3300, 55000, 40000};
    atlas->random = seed * 0x9e3779b97f4a7c15U + 1;
    atlas->terrain = terrain;
    atlas->lonlat = terrain >= TERRAIN_CITY;
    atlas->length = lengths[terrain];
    for (atlas->count = 0; atlas->count < count; atlas->count++) {
        int id = atlas->count * 7 % ATLAS_MAX_PLACES + (atlas_below(atlas, 5) == 0 ? 1000 : 0);
        atlas->places[atlas->count] = atlas_place(atlas, id);
    }
}

static double some_length(struct atlas *atlas, double share)
{
    double length = atlas->length * share * (0.3 + atlas_uniform(atlas));
    return atlas->terrain == TERRAIN_LATTICE ? round(length) : length;
}

struct question atlas_question(struct atlas *atlas, int kind)
{
    struct question question = {.kind = kind, .r = -1, .k = 1 + atlas_below(atlas, 4)};
    question.w = some_length(atlas, 0.3);
    question.h = some_length(atlas, 0.25);
    question.d = some_length(atlas, 0.08);
    if (kind == ASK_RADIUS || atlas_below(atlas, 3) == 0) {
        question.r = some_length(atlas, 0.2);
    }
    question.k = atlas_below(atlas, 12) == 0 ? 20 : question.k;
    question.limit = atlas_below(atlas, 4) == 0 ? 1 + atlas_below(atlas, 3) : 0;
    question.properties = atlas_below(atlas, 3) == 0 ? atlas_below(atlas, 5) : 0;
    if (atlas_below(atlas, 3) > 0) {
        atlas_condition(atlas, &question.filter, atlas_below(atlas, 3));
    }
    question_write(&question);
    return question;
}

void question_write(struct question *question)
{
    static const char *const selections[] = {"", "kind", "price", "price,kind", ""};
    char *out = question->parameters;
    *out = '\0';
    if (question->kind == ASK_WINDOW || question->kind == ASK_PAIRS) {
        out += sprintf(out, "&w=%.17g&h=%.17g", question->w, question->h);
    } else if (question->r >= 0) {
        out += sprintf(out, "&r=%.17g", question->r);
    }
    out += question->kind == ASK_PAIRS ? sprintf(out, "&d=%.17g", question->d) : 0;
    out += question->kind == ASK_NEAREST ? sprintf(out, "&k=%d", question->k) : 0;
    out += question->limit > 0 ? sprintf(out, "&limit=%d", question->limit) : 0;
    if (question->properties > 0) {
        out += sprintf(out, "&properties=%s", selections[question->properties]);
    }
    if (question->filter.count > 0) {
        condition_write(&question->filter, stpcpy(out, "&filter="));
    }
}
