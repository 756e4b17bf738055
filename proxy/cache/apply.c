/* Carries an update to everything that it may outdate: stored, on its way in, or remembered. */
#include "proxy/cache/core/budget.h"
#include "proxy/cache/coverage/patch.h"
#include "proxy/cache/lookup/work.h"

#include <stdlib.h>

static void warn_those_under_way(struct space *space, const struct update *update)
{
    struct area world = area_world(space->settings.crs);
    struct fetch *fetch;
    LIST_FOREACH(fetch, &space->fetches, link)
    {
        /* How far a forwarded query's region will reach is not known before its reply. */
        bool is_box = fetch->request.kind == FETCH_BOX;
        damage_note(&fetch->damage, update, is_box ? &fetch->query.box : &world);
    }
    struct lookup_work *work;
    LIST_FOREACH(work, &space->waiting, link)
    {
        damage_note(&work->miss->damage, update, &work->miss->span);
    }
}

/* An entry may be listed twice. It is then either gone the second time, or again left alone. */
static void apply_to_entries(const struct entry_list *touched, const struct update *update)
{
    for (size_t i = 0; i < touched->count; i++) {
        struct entry *entry = touched->items[i];
        if (!entry->space) {
            continue;
        }
        if (entry->evidence == EVIDENCE_COVERAGE) {
            segment_apply(segment_of(entry), update);
        } else {
            history_apply(cached_answer_of(entry), update);
        }
    }
}

void space_apply(struct space *space, const struct update *update, double now)
{
    struct cache *cache = space->cache;
    struct damage damage = damage_of(update);
    struct entry_list touched = {0};
    bool listed = true;
    cache_write_lock(cache);
    space->update_count++;
    warn_those_under_way(space, update);
    past_forget_damaged(&space->past, &damage);
    for (size_t i = 0; listed && i < damage.count; i++) {
        listed = entries_in_tree(&space->grounds, damage.boxes[i], &touched);
    }
    if (listed) {
        apply_to_entries(&touched, update);
    } else {
        entries_drop_all(space);
    }
    budget_enforce(cache, NULL, now);
    cache_write_unlock(cache);
    entry_list_free(&touched);
}
