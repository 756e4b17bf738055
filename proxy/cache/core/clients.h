/*
 * What the policies remember of clients, in a table of fixed size: a newcomer replaces whoever was
 * heard from least recently among a few. It has its own mutex, taken after the cache's lock.
 */
#pragma once

#include "evr/query/query.h"
#include "proxy/cache/cache.h"

#include <pthread.h>

struct client_slot;

struct clients {
    pthread_mutex_t mutex;
    struct client_slot *slots; /* NULL if the policies ignore clients */
    size_t capacity;
};

/* Sizes the table for the settings. Without memory, no client is remembered. */
void clients_configure(struct clients *clients, const struct cache_settings *settings);

void clients_observe(struct clients *clients, const struct policy_settings *policy,
                     const struct query *query, double now);

/* False for a client that is not known. */
bool clients_find(struct clients *clients, uint64_t id, struct policy_client *client);

/* The placement decision for a result that this client caused. */
bool clients_admit(struct clients *clients, const struct policy_settings *policy, uint64_t id,
                   struct policy_result result);

size_t clients_bytes(const struct clients *clients);
