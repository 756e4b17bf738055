#include "sim/core/events.h"

#include "evr/base/array.h"

#include <stdlib.h>

static bool is_before(const struct event *a, const struct event *b)
{
    return a->time < b->time || (a->time == b->time && a->order < b->order);
}

bool events_schedule(struct events *events, double time, int kind, size_t subject)
{
    struct event event = {time > events->now ? time : events->now, kind, subject,
                          events->scheduled++};
    if (!array_push(events, event)) {
        return false;
    }
    size_t at = events->count - 1;
    for (; at > 0 && is_before(&event, &events->items[(at - 1) / 2]); at = (at - 1) / 2) {
        events->items[at] = events->items[(at - 1) / 2];
    }
    events->items[at] = event;
    return true;
}

bool events_next(struct events *events, struct event *event)
{
    if (events->count == 0) {
        return false;
    }
    struct event *heap = events->items;
    *event = heap[0];
    events->now = event->time;
    struct event last = heap[--events->count];
    size_t at = 0;
    for (size_t child = 1; child < events->count; child = 2 * at + 1) {
        child += child + 1 < events->count && is_before(&heap[child + 1], &heap[child]);
        if (!is_before(&heap[child], &last)) {
            break;
        }
        heap[at] = heap[child];
        at = child;
    }
    heap[at] = last;
    return true;
}

void events_free(struct events *events)
{
    free(events->items);
    *events = (struct events){0};
}
