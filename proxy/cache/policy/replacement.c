#include "proxy/cache/policy/movement.h"
#include "proxy/cache/policy/policy.h"

/*
 * FAR's three classes in the order of eviction. A measure m >= 0 is scored class + 1 / (2 + m),
 * which falls as m grows and stays inside the class.
 */
enum far_class {
    FAR_UNKNOWN,
    FAR_BEHIND,
    FAR_AHEAD,
};

static double far_rank(enum far_class class, double measure)
{
    return (double)class + 1 / (2 + measure);
}

static double ticks_since(uint64_t then, uint64_t tick)
{
    return tick > then ? (double)(tick - then) : 0;
}

static double far_score(const struct policy_entry *entry, uint64_t tick)
{
    const struct policy_client *client = entry->client;
    struct point centre = box_centre(entry->box);
    if (!client || client->observations == 0 || !isfinite(centre.x + centre.y)) {
        return far_rank(FAR_UNKNOWN, ticks_since(entry->used_tick, tick));
    }
    /* An entry is ahead if a small step brings the client closer to it, or stands on it. */
    struct point step = movement_between(client->crs, client->position, centre);
    double distance = sqrt(step.x * step.x + step.y * step.y);
    bool ahead = distance == 0 || step.x * client->velocity.x + step.y * client->velocity.y > 0;
    return far_rank(ahead ? FAR_AHEAD : FAR_BEHIND, distance);
}

/* The share of the queries in its lifetime that used it, counting the one that fetched it. */
static double access_probability(const struct policy_entry *entry, uint64_t tick)
{
    return ((double)entry->hits + 1) / (ticks_since(entry->stored_tick, tick) + 1);
}

double policy_score(const struct policy_settings *settings, const struct policy_entry *entry,
                    uint64_t tick)
{
    switch (settings->replacement) {
    case REPLACEMENT_MRU:
        return -(double)entry->used_tick;
    case REPLACEMENT_FAR:
        return far_score(entry, tick);
    case REPLACEMENT_GRD3:
        return access_probability(entry, tick);
    default:
        return (double)entry->used_tick;
    }
}
