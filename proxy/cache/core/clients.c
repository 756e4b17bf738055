#include "proxy/cache/core/clients.h"

#include "evr/base/array.h"

#include <stdlib.h>

#define WAYS 8
/* Clients may take this fraction of the cache. */
#define BUDGET_DIVISOR 16

struct client_slot {
    uint64_t id; /* 0 in a free slot */
    struct policy_client state;
};

void clients_configure(struct clients *clients, const struct cache_settings *settings)
{
    size_t affordable = settings->max_bytes / BUDGET_DIVISOR / sizeof *clients->slots + 1;
    size_t capacity = settings->max_clients < affordable ? settings->max_clients : affordable;
    capacity = policy_follows_clients(&settings->policy) ? capacity : 0;
    if (capacity != clients->capacity) {
        free(clients->slots);
        clients->slots = capacity > 0 ? calloc(capacity, sizeof *clients->slots) : NULL;
        clients->capacity = clients->slots ? capacity : 0;
    }
}

/* The client's slot, or else the one that it should take. */
static struct client_slot *slot_for(const struct clients *clients, uint64_t id)
{
    struct client_slot *oldest = &clients->slots[id % clients->capacity];
    for (size_t way = 0; way < WAYS; way++) {
        struct client_slot *slot =
            &clients->slots[(id % clients->capacity + way) % clients->capacity];
        if (slot->id == id || slot->id == 0) {
            return slot;
        }
        oldest = slot->state.time < oldest->state.time ? slot : oldest;
    }
    return oldest;
}

void clients_observe(struct clients *clients, const struct policy_settings *policy,
                     const struct query *query, double now)
{
    if (!clients->slots || query->client == 0 || query->kind == QUERY_BOX) {
        return;
    }
    pthread_mutex_lock(&clients->mutex);
    struct client_slot *slot = slot_for(clients, query->client);
    if (slot->id != query->client) {
        *slot = (struct client_slot){.id = query->client};
    }
    policy_observe(policy, &slot->state, query->crs, query->position,
                   query->has_velocity ? &query->velocity : NULL, now);
    pthread_mutex_unlock(&clients->mutex);
}

bool clients_find(struct clients *clients, uint64_t id, struct policy_client *client)
{
    if (!clients->slots || id == 0) {
        return false;
    }
    pthread_mutex_lock(&clients->mutex);
    const struct client_slot *slot = slot_for(clients, id);
    bool found = slot->id == id;
    *client = slot->state;
    pthread_mutex_unlock(&clients->mutex);
    return found;
}

bool clients_admit(struct clients *clients, const struct policy_settings *policy, uint64_t id,
                   struct policy_result result)
{
    if (!clients->slots || id == 0) {
        return true;
    }
    pthread_mutex_lock(&clients->mutex);
    struct client_slot *slot = slot_for(clients, id);
    bool admitted = policy_admit(policy, slot->id == id ? &slot->state : NULL, result);
    pthread_mutex_unlock(&clients->mutex);
    return admitted;
}

size_t clients_bytes(const struct clients *clients)
{
    return allocation_bytes(clients->capacity * sizeof *clients->slots);
}
