/*
 * The counters of the server, or of one source (service.counters, source.counters). Each worker
 * counts in a block of its own, and a reader adds the blocks up. They outlive reloads.
 */
#pragma once

#include "proxy/config/counter.h"
#include "proxy/service/worker.h"

#include <stdalign.h>
#include <stdatomic.h>

#define LATENCY_BUCKETS 18

struct latency {
    _Atomic int64_t total_ns;
    _Atomic int64_t buckets[LATENCY_BUCKETS]; /* not cumulative; the last has no bound */
};

struct counters_block {
    alignas(64) _Atomic int64_t values[COUNTER_KINDS];
    struct latency latency[2]; /* of misses, of hits */
};

struct counters {
    struct counters *next;
    char *name; /* NULL for the server's */
    size_t block_count;
    struct counters_block shared;
    struct counters_block blocks[];
};

extern const double latency_bounds_s[LATENCY_BUCKETS - 1];

/* With one writer, a load and a store do, and the bus is not locked. */
static inline void counters_bump(_Atomic int64_t *value, int64_t amount)
{
    atomic_store_explicit(value, atomic_load_explicit(value, memory_order_relaxed) + amount,
                          memory_order_relaxed);
}

/* Only on that worker's thread. */
static inline void counters_count(struct counters *counters, const struct worker *worker,
                                  enum counter counter, int64_t amount)
{
    counters_bump(&counters->blocks[worker->index].values[counter], amount);
}

void counters_time(struct counters *counters, const struct worker *worker, bool hit,
                   double seconds);

/* On any thread. counters_add returns the new sum of all that was added this way. */
int64_t counters_add(struct counters *counters, enum counter counter, int64_t amount);
/* For a counter that is never changed in another way. */
void counters_set(struct counters *counters, enum counter counter, int64_t value);
int64_t counters_read(const struct counters *counters, enum counter counter);

struct latency_sum {
    double total_s;
    int64_t buckets[LATENCY_BUCKETS];
};

/* Adds its hits' or its misses' times to `sum`. */
void counters_add_latency(const struct counters *counters, bool hit, struct latency_sum *sum);

/* NULL without memory. */
struct counters *counters_new(const char *name, size_t workers);
void counters_free(struct counters *counters);
