/* A priority queue of indexes into an array of the caller's. Start from {0}; free `items`. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* The lowest key comes first, then the lowest tie, then the lowest index. */
struct ranked {
    double key;
    uint64_t tie;
    size_t index;
};

struct ranked_heap {
    struct ranked *items; /* the first is the next to come out */
    size_t count;
    size_t capacity;
};

/* False without memory. */
bool ranked_heap_push(struct ranked_heap *heap, struct ranked item);

/* The heap must not be empty. */
struct ranked ranked_heap_pop(struct ranked_heap *heap);
