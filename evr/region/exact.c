#include "evr/region/exact_parts.h"

static bool has_window(const struct query *query)
{
    return query->kind == QUERY_WINDOW || query->kind == QUERY_PAIRS;
}

struct area exact_region_ground(const struct answer *answer)
{
    if (answer->query->kind == QUERY_BOX) {
        return (struct area){0};
    }
    return has_window(answer->query) ? exact_window_ground(answer) : exact_round_ground(answer);
}

struct region *exact_region(const struct answer *answer, const struct feature_source *source)
{
    if (answer->query->kind == QUERY_BOX) {
        return NULL;
    }
    struct region *region = has_window(answer->query) ? exact_window_region(answer, source)
                                                      : exact_round_region(answer, source);
    if (region && !region_contains(region, answer->query->position)) {
        region_release(region);
        return NULL;
    }
    return region;
}

bool exact_unknown(const struct feature_source *source, const struct area *area,
                   struct boxes *unknown)
{
    bool ok = true;
    for (size_t i = 0; ok && source->known && i < area->count; i++) {
        ok = rectilinear_uncovered(area->parts[i], source->known, source->known_count, unknown);
    }
    return ok;
}

bool exact_is_past_cut(const struct answer *answer, const struct feature *feature)
{
    return answer->count == answer->query->limit &&
           (answer->count == 0 ||
            feature_compare(feature, answer->items[answer->count - 1].feature) > 0);
}
