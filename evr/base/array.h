/* Growth for any struct with the members `items`, `count` and `capacity`. Start from {0}. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

#define ARRAY_LENGTH(array) (sizeof(array) / sizeof((array)[0]))

/* Room for `needed` items in all. False without memory; the array is then unchanged. */
#define array_reserve(array, needed)                                                               \
    ((needed) <= (array)->capacity ||                                                              \
     ((array)->items =                                                                             \
          array_grow((array)->items, &(array)->capacity, (needed), sizeof(*(array)->items)),       \
      (array)->items != NULL && (needed) <= (array)->capacity))

/* Appends one item. False without memory. */
#define array_push(array, ...)                                                                     \
    (array_reserve((array), (array)->count + 1) &&                                                 \
     ((array)->items[(array)->count++] = (__VA_ARGS__), true))

/* Returns the moved items and raises `capacity`, or returns `items` as they were. */
void *array_grow(void *items, size_t *capacity, size_t needed, size_t item_size);

/* What malloc really sets aside for a request of this size, for memory accounts. */
static inline size_t allocation_bytes(size_t requested)
{
    return requested == 0 ? 0 : requested <= 24 ? 32 : (requested + 23) & ~(size_t)15;
}
