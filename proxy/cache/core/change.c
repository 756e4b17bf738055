#include "proxy/cache/core/change.h"

#include "evr/base/json.h"
#include "evr/query/selection.h"

bool change_names(const struct update *update, const struct feature *feature)
{
    return feature->id_length > 0 &&
           feature_compare_ids(feature_id(feature), text_of(update->id)) == 0;
}

bool change_may_mean(const struct update *update, enum crs crs, struct feature *const *features,
                     size_t count)
{
    bool anywhere = update->area.count == 1 && box_covers(update->area.parts[0], crs_world(crs));
    struct box place = update->feature ? feature_bounds(update->feature) : BOX_EMPTY;
    for (size_t i = 0; i < count; i++) {
        struct box bounds = feature_bounds(features[i]);
        if (box_equal(bounds, place) ||
            (anywhere ? features[i]->id_length == 0 : area_intersects(&update->area, bounds))) {
            return true;
        }
    }
    return false;
}

/* Without memory it says yes, which drops more. */
static bool sets_any(const struct update *update, const struct filter *filter,
                     const char *selection)
{
    struct buffer plain = {0};
    bool found = false;
    struct json_cursor cursor = json_members(text_trim(text_of(update->set)));
    for (struct text name, value; !found && json_next_member(&cursor, &name, &value);) {
        plain.length = 0;
        json_read_string(name, &plain);
        found = plain.failed || filter_reads(filter, buffer_text(&plain)) ||
                selection_has(selection, buffer_text(&plain));
    }
    buffer_free(&plain);
    return found;
}

bool change_affects_filter(const struct update *update, const struct filter *filter)
{
    return sets_any(update, filter, "");
}

bool change_affects_selection(const struct update *update, const char *selection)
{
    return sets_any(update, NULL, selection);
}
