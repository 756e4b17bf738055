#include "proxy/coherence/sections.h"

#include "evr/base/random.h"

#include <inttypes.h>
#include <stdlib.h>

#define SECTION_COUNT 16384
#define SAMPLES_PER_AXIS 8

struct tally {
    double weight; /* as it stood at `last` */
    double last;
};

struct section {
    struct tally tallies[ACTIVITY_KINDS];
};

struct sample {
    uint32_t slots[SAMPLES_PER_AXIS * SAMPLES_PER_AXIS];
    size_t count;
};

bool sections_init(struct sections *sections, enum crs crs, double size, double memory_s)
{
    *sections = (struct sections){
        .slots = calloc(SECTION_COUNT, sizeof(struct section)),
        .side = crs == CRS_LONLAT ? size / METRES_PER_DEGREE : size,
        .memory_s = memory_s,
    };
    return sections->slots != NULL;
}

void sections_free(struct sections *sections)
{
    free(sections->slots);
    sections->slots = NULL;
}

static int64_t cell_of(const struct sections *sections, double coordinate)
{
    return (int64_t)floor(lesser(greater(coordinate / sections->side, -0x1p60), 0x1p60));
}

static uint32_t slot_of(int64_t column, int64_t row)
{
    struct random mixer = {(uint64_t)column};
    mixer.state = random_next(&mixer) + (uint64_t)row;
    return (uint32_t)(random_next(&mixer) % SECTION_COUNT);
}

static void sample_box(const struct sections *sections, struct box box, struct sample *sample)
{
    int64_t west = cell_of(sections, box.min_x);
    int64_t east = cell_of(sections, box.max_x);
    int64_t south = cell_of(sections, box.min_y);
    int64_t north = cell_of(sections, box.max_y);
    int64_t column_step = (east - west) / SAMPLES_PER_AXIS + 1;
    int64_t row_step = (north - south) / SAMPLES_PER_AXIS + 1;
    sample->count = 0;
    for (int64_t column = west; column <= east; column += column_step) {
        for (int64_t row = south; row <= north; row += row_step) {
            sample->slots[sample->count++] = slot_of(column, row);
        }
    }
}

static double weight_at(const struct sections *sections, struct tally tally, double now)
{
    bool decays = tally.weight > 0 && now > tally.last;
    return decays ? tally.weight * exp((tally.last - now) / sections->memory_s) : tally.weight;
}

void sections_count(struct sections *sections, enum activity_kind kind, struct box box, double now)
{
    struct sample sample;
    sample_box(sections, box, &sample);
    for (size_t i = 0; i < sample.count; i++) {
        struct tally *tally = &sections->slots[sample.slots[i]].tallies[kind];
        *tally = (struct tally){weight_at(sections, *tally, now) + 1, now};
    }
}

struct activity sections_activity(const struct sections *sections, enum activity_kind kind,
                                  struct box box, double now)
{
    struct sample sample;
    sample_box(sections, box, &sample);
    struct activity activity = {.last = -INFINITY};
    for (size_t i = 0; i < sample.count; i++) {
        struct tally tally = sections->slots[sample.slots[i]].tallies[kind];
        if (tally.weight > 0) {
            activity.rate += weight_at(sections, tally, now) / (double)sample.count;
            activity.last = greater(activity.last, tally.last);
        }
    }
    activity.rate /= sections->memory_s;
    return activity;
}

static void write_axis(struct buffer *out, const struct sections *sections, double low, double high)
{
    if (low <= high && cell_of(sections, low) == cell_of(sections, high)) {
        buffer_printf(out, "%" PRId64, cell_of(sections, low));
    } else {
        buffer_append_char(out, '*');
    }
}

void sections_write_key(struct buffer *out, const struct sections *sections,
                        const struct places *places)
{
    struct box bounds = BOX_EMPTY;
    for (size_t i = 0; i < places->count; i++) {
        bounds = box_union(bounds, places->boxes[i]);
    }
    write_axis(out, sections, bounds.min_x, bounds.max_x);
    buffer_append_char(out, '|');
    write_axis(out, sections, bounds.min_y, bounds.max_y);
}
