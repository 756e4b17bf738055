#include "evr/base/array.h"

#include <stdint.h>
#include <stdlib.h>

void *array_grow(void *items, size_t *capacity, size_t needed, size_t item_size)
{
    size_t doubled = *capacity < 8 ? 16 : *capacity * 2;
    size_t wanted = needed > doubled ? needed : doubled;
    void *grown = wanted <= SIZE_MAX / 2 / item_size ? realloc(items, wanted * item_size) : NULL;
    if (!grown) {
        return items;
    }
    *capacity = wanted;
    return grown;
}
