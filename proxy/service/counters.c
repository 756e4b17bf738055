#include "proxy/service/counters.h"

#include <stdlib.h>

const double latency_bounds_s[LATENCY_BUCKETS - 1] = {
    0.00001, 0.000025, 0.00005, 0.0001, 0.00025, 0.001, 0.0025, 0.005, 0.01,
    0.025,   0.05,     0.1,     0.25,   0.5,     1,     2.5,    10};

struct counters *counters_new(const char *name, size_t workers)
{
    size_t size = sizeof(struct counters) + workers * sizeof(struct counters_block);
    struct counters *counters = aligned_alloc(alignof(struct counters), size);
    if (!counters) {
        return NULL;
    }
    memset(counters, 0, size);
    counters->block_count = workers;
    if (name && !(counters->name = strdup(name))) {
        free(counters);
        return NULL;
    }
    return counters;
}

void counters_free(struct counters *counters)
{
    if (counters) {
        free(counters->name);
        free(counters);
    }
}

void counters_time(struct counters *counters, const struct worker *worker, bool hit, double seconds)
{
    struct latency *latency = &counters->blocks[worker->index].latency[hit];
    size_t bucket = 0;
    while (bucket < LATENCY_BUCKETS - 1 && seconds > latency_bounds_s[bucket]) {
        bucket++;
    }
    counters_bump(&latency->buckets[bucket], 1);
    counters_bump(&latency->total_ns, (int64_t)(seconds * 1e9));
}

int64_t counters_add(struct counters *counters, enum counter counter, int64_t amount)
{
    return atomic_fetch_add(&counters->shared.values[counter], amount) + amount;
}

void counters_set(struct counters *counters, enum counter counter, int64_t value)
{
    atomic_store(&counters->shared.values[counter], value);
}

int64_t counters_read(const struct counters *counters, enum counter counter)
{
    int64_t sum = atomic_load(&counters->shared.values[counter]);
    for (size_t i = 0; i < counters->block_count; i++) {
        sum += atomic_load_explicit(&counters->blocks[i].values[counter], memory_order_relaxed);
    }
    return sum;
}

void counters_add_latency(const struct counters *counters, bool hit, struct latency_sum *sum)
{
    for (size_t i = 0; i < counters->block_count; i++) {
        const struct latency *latency = &counters->blocks[i].latency[hit];
        sum->total_s += (double)atomic_load(&latency->total_ns) / 1e9;
        for (size_t bucket = 0; bucket < LATENCY_BUCKETS; bucket++) {
            sum->buckets[bucket] += atomic_load(&latency->buckets[bucket]);
        }
    }
}
