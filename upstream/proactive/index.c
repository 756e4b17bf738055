#include "upstream/proactive/index.h"

#include "evr/base/random.h"

uint64_t index_hash(uint64_t number)
{
    /* One step of SplitMix64 is a bijection. */
    return random_next(&(struct random){number});
}

int index_compare_numbers(const void *a, const void *b)
{
    uint64_t first = *(const uint64_t *)a;
    uint64_t second = *(const uint64_t *)b;
    return (first > second) - (first < second);
}
