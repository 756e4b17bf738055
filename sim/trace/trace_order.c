/* Puts a trace's steps in order of time. */
#include "sim/trace/trace_reader.h"

#include <stdlib.h>

struct client_clock {
    double time_s;
    bool is_timed;
};

/*
 * A step without a time shares that of its client's last timed step, or else its first, which
 * keeps it in its place. A client without any times starts with the trace, at a step a second.
 */
static bool fill_times(struct trace *trace, double start_s)
{
    struct client_clock *clocks = calloc(trace->clients.count, sizeof(*clocks));
    if (!clocks) {
        return false;
    }
    for (size_t i = trace->count; i-- > 0;) {
        if (!isnan(trace->items[i].time_s)) {
            clocks[trace->items[i].client] = (struct client_clock){trace->items[i].time_s, true};
        }
    }
    for (size_t i = 0; i < trace->count; i++) {
        struct trace_step *step = &trace->items[i];
        struct client_clock *clock = &clocks[step->client];
        if (!clock->is_timed) {
            step->time_s = start_s + clock->time_s++;
        } else if (isnan(step->time_s)) {
            step->time_s = clock->time_s;
        } else {
            clock->time_s = step->time_s;
        }
    }
    free(clocks);
    return true;
}

/* By time, then by place in the file. */
static int compare_steps(const void *first, const void *second)
{
    const struct trace_step *a = *(const struct trace_step *const *)first;
    const struct trace_step *b = *(const struct trace_step *const *)second;
    if (a->time_s != b->time_s) {
        return a->time_s < b->time_s ? -1 : 1;
    }
    return (a > b) - (a < b);
}

static bool sort_steps(struct trace *trace, double start_s)
{
    const struct trace_step **order = malloc(trace->count * sizeof(*order));
    struct trace_step *sorted = malloc(trace->count * sizeof(*sorted));
    if (!order || !sorted) {
        free(order);
        free(sorted);
        return false;
    }
    for (size_t i = 0; i < trace->count; i++) {
        order[i] = &trace->items[i];
    }
    qsort(order, trace->count, sizeof(*order), compare_steps);
    for (size_t i = 0; i < trace->count; i++) {
        sorted[i] = *order[i];
        sorted[i].time_s -= start_s;
    }
    free(order);
    free(trace->items);
    trace->items = sorted;
    trace->capacity = trace->count;
    return true;
}

bool trace_reader_order(struct trace_reader *reader)
{
    struct trace *trace = reader->trace;
    double start_s = INFINITY;
    size_t untimed = 0;
    for (size_t i = 0; i < trace->count; i++) {
        untimed += isnan(trace->items[i].time_s) != 0;
        start_s = fmin(start_s, trace->items[i].time_s);
    }
    trace->has_times = untimed < trace->count;
    if (!trace->has_times) {
        for (size_t i = 0; i < trace->count; i++) {
            trace->items[i].time_s = (double)i;
        }
        return true;
    }
    if (untimed > 0) {
        warnings_report(&reader->options->warnings, reader->name, "no time for %zu of %zu steps",
                        untimed, trace->count);
    }
    return (fill_times(trace, start_s) && sort_steps(trace, start_s)) ||
           error_memory(reader->error);
}
