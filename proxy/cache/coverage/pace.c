#include "proxy/cache/coverage/pace.h"

#include <math.h>

#define FETCHES_PER_PERIOD 32
#define MAX_HALVINGS (4 * 6)
/* A full cache should not move more than this many times the features that no cache would. */
#define MAX_WASTE 2

void pace_note_answer(struct pace *pace, size_t features)
{
    pace->answers++;
    pace->features_answered += features;
}

void pace_note_fetch(struct pace *pace, size_t features, uint64_t tick, uint64_t evictions)
{
    pace->features_fetched += features;
    if (++pace->fetches < FETCHES_PER_PERIOD || pace->answers == 0) {
        return;
    }
    double per_answer = (double)pace->features_answered / (double)pace->answers + 1;
    double wanted = per_answer * (double)(tick - pace->first_tick);
    unsigned halvings = pace->halvings;
    if (evictions > pace->first_evictions && (double)pace->features_fetched > MAX_WASTE * wanted) {
        halvings = halvings + 2 < MAX_HALVINGS ? halvings + 2 : MAX_HALVINGS;
    } else if (halvings > 0 && (evictions == pace->first_evictions ||
                                (double)pace->features_fetched < wanted / 2)) {
        halvings--;
    }
    *pace = (struct pace){.halvings = halvings, .first_tick = tick, .first_evictions = evictions};
}

double pace_share(const struct pace *pace)
{
    return exp2(pace->halvings / -4.0);
}
