#include "upstream/proactive/heap.h"

#include "evr/base/array.h"

static bool precedes(struct ranked a, struct ranked b)
{
    if (a.key != b.key) {
        return a.key < b.key;
    }
    return a.tie != b.tie ? a.tie < b.tie : a.index < b.index;
}

bool ranked_heap_push(struct ranked_heap *heap, struct ranked item)
{
    if (!array_push(heap, item)) {
        return false;
    }
    size_t at = heap->count - 1;
    while (at > 0 && precedes(item, heap->items[(at - 1) / 2])) {
        heap->items[at] = heap->items[(at - 1) / 2];
        at = (at - 1) / 2;
    }
    heap->items[at] = item;
    return true;
}

struct ranked ranked_heap_pop(struct ranked_heap *heap)
{
    struct ranked first = heap->items[0];
    struct ranked last = heap->items[--heap->count];
    size_t at = 0;
    for (size_t child = 1; child < heap->count; child = 2 * at + 1) {
        if (child + 1 < heap->count && precedes(heap->items[child + 1], heap->items[child])) {
            child++;
        }
        if (!precedes(heap->items[child], last)) {
            break;
        }
        heap->items[at] = heap->items[child];
        at = child;
    }
    heap->items[at] = last;
    return first;
}
