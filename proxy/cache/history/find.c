#include "proxy/cache/history/history.h"

enum merit {
    MERIT_NONE,
    MERIT_STALE,
    MERIT_FRESH,
};

struct answer_search {
    struct point position;
    double now;
    double grace_s;
    struct cached_answer *best;
    enum merit merit;
    bool met_expired;
};

static bool consider(void *context, const struct rtree_entry *found)
{
    struct answer_search *search = context;
    struct cached_answer *answer = found->item;
    struct lifetime lifetime = answer->entry.lifetime;
    enum merit merit = lifetime_allows(lifetime, search->now, 0)                 ? MERIT_FRESH
                       : lifetime_allows(lifetime, search->now, search->grace_s) ? MERIT_STALE
                                                                                 : MERIT_NONE;
    /* Once an estimate has answered, only a region of the backend's is worth testing. */
    if ((search->merit == MERIT_FRESH && !answer->region) ||
        !cached_answer_holds_at(answer, search->position)) {
        return true;
    }
    search->met_expired |= merit != MERIT_FRESH;
    if (merit > search->merit || merit == MERIT_FRESH) {
        search->best = answer;
        search->merit = merit;
    }
    return !(merit == MERIT_FRESH && answer->region);
}

struct cached_answer *history_find(const struct space *space, struct text key,
                                   struct point position, double now, double grace_s,
                                   bool *met_expired)
{
    struct answer_search search = {.position = position, .now = now, .grace_s = grace_s};
    const struct query_template *owner = template_find(space, key);
    if (owner) {
        rtree_search(&owner->answers, box_at(position), consider, &search);
    }
    if (search.best) {
        entry_retain(&search.best->entry);
    }
    *met_expired = search.met_expired;
    return search.best;
}
