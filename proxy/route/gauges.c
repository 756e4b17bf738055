#include "proxy/route/gauges.h"

#include <pthread.h>
#include <stdlib.h>

#define SETS 256
#define WAYS 4

struct slot {
    uint64_t template_hash;
    uint64_t used; /* 0 while it is free */
    double fitted; /* when it last did */
    struct gauge gauge;
};

struct set {
    pthread_mutex_t lock;
    uint64_t tick;
    struct slot *slots; /* made when the first is needed */
};

struct gauges {
    struct gauge blank;
    struct set sets[SETS];
};

struct gauges *gauges_new(enum crs crs, double tolerance)
{
    struct gauges *gauges = calloc(1, sizeof *gauges);
    if (gauges) {
        gauges->blank = gauge_new(crs, tolerance);
        for (size_t i = 0; i < SETS; i++) {
            pthread_mutex_init(&gauges->sets[i].lock, NULL);
        }
    }
    return gauges;
}

void gauges_free(struct gauges *gauges)
{
    for (size_t i = 0; gauges && i < SETS; i++) {
        pthread_mutex_destroy(&gauges->sets[i].lock);
        free(gauges->sets[i].slots);
    }
    free(gauges);
}

static struct slot *find(struct set *set, uint64_t template_hash)
{
    for (size_t i = 0; set->slots && i < WAYS; i++) {
        if (set->slots[i].used > 0 && set->slots[i].template_hash == template_hash) {
            set->slots[i].used = ++set->tick;
            return &set->slots[i];
        }
    }
    return NULL;
}

/* In place of the one least recently used. NULL without memory. */
static struct slot *claim(struct set *set, uint64_t template_hash, const struct gauge *blank)
{
    if (!set->slots && !(set->slots = calloc(WAYS, sizeof *set->slots))) {
        return NULL;
    }
    struct slot *oldest = set->slots;
    for (size_t i = 1; i < WAYS; i++) {
        oldest = set->slots[i].used < oldest->used ? &set->slots[i] : oldest;
    }
    *oldest = (struct slot){template_hash, ++set->tick, .gauge = *blank};
    return oldest;
}

struct gauge gauges_get(struct gauges *gauges, uint64_t template_hash)
{
    struct set *set = &gauges->sets[template_hash % SETS];
    pthread_mutex_lock(&set->lock);
    const struct slot *slot = find(set, template_hash);
    struct gauge gauge = slot ? slot->gauge : gauges->blank;
    pthread_mutex_unlock(&set->lock);
    return gauge;
}

struct gauge gauges_learn(struct gauges *gauges, uint64_t template_hash, struct point position,
                          const struct reading *readings, size_t count, double now)
{
    struct set *set = &gauges->sets[template_hash % SETS];
    struct slot spare = {.gauge = gauges->blank};
    pthread_mutex_lock(&set->lock);
    struct slot *slot = find(set, template_hash);
    slot = slot ? slot : claim(set, template_hash, &gauges->blank);
    slot = slot ? slot : &spare;
    if (!gauge_fits(&slot->gauge) && now > slot->fitted + GAUGES_RETRY_S) {
        slot->gauge = gauges->blank;
    }
    if (gauge_fits(&slot->gauge)) {
        slot->fitted = now;
        gauge_learn(&slot->gauge, position, readings, count);
    }
    struct gauge gauge = slot->gauge;
    pthread_mutex_unlock(&set->lock);
    return gauge;
}
