#include "proxy/cache/policy/policy.h"

#define METRES_PER_MILE 1609.344

const char *const replacement_names[REPLACEMENT_COUNT + 1] = {"lru", "mru", "far", "grd3", NULL};
const char *const placement_names[PLACEMENT_COUNT + 1] = {
    "ad-hoc", "spatial", "temporal", "threshold", "bound", "sqi", NULL};

struct policy_settings policy_settings_default(void)
{
    return (struct policy_settings){
        .replacement = REPLACEMENT_LRU,
        .placement = PLACEMENT_AD_HOC,
        .overlap_threshold = 10,
        .interval_smoothing = 0.5,
        .speed_smoothing = 0.8,
        .bound_step = 10,
        .bound_lower = 0.5,
        .bound_upper = 0.6,
        .bound_epoch = 100,
        .sqi_length = METRES_PER_MILE,
    };
}

const char *replacement_name(enum replacement replacement)
{
    return replacement_names[replacement];
}

const char *placement_name(enum placement placement)
{
    return placement_names[placement];
}

/* The name's index, or that of the list's NULL. */
static size_t find_name(const char *const *names, struct text name)
{
    size_t index = 0;
    while (names[index] && !text_is(name, names[index])) {
        index++;
    }
    return index;
}

bool replacement_parse(struct text name, enum replacement *replacement)
{
    size_t index = find_name(replacement_names, name);
    if (index == REPLACEMENT_COUNT) {
        return false;
    }
    *replacement = (enum replacement)index;
    return true;
}

bool placement_parse(struct text name, enum placement *placement)
{
    size_t index = text_is(name, "always") ? PLACEMENT_AD_HOC : find_name(placement_names, name);
    if (index == PLACEMENT_COUNT) {
        return false;
    }
    *placement = (enum placement)index;
    return true;
}

bool policy_follows_clients(const struct policy_settings *settings)
{
    return settings->replacement == REPLACEMENT_FAR || settings->placement != PLACEMENT_AD_HOC;
}
