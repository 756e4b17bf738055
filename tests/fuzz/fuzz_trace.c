/* Whatever the CSV and GPX readers accept is in order of time, with queries fit for a URL. */
#include "sim/trace/trace.h"

#include <stdint.h>
#include <stdlib.h>

static void check(const struct trace *trace)
{
    double before_s = 0;
    for (size_t i = 0; i < trace->count; i++) {
        const struct trace_step *step = &trace->items[i];
        if (!isfinite(step->time_s) || step->time_s < before_s ||
            !isfinite(step->position.x + step->position.y) ||
            step->client >= trace->clients.count ||
            (step->query && (step->query[0] != '/' || strpbrk(step->query, " \r\n#")))) {
            abort();
        }
        before_s = step->time_s;
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct text text = {(const char *)data, size};
    struct trace trace = {0};
    struct error error;
    if (text_is_utf8(text) &&
        trace_parse(text, "fuzz", &(struct trace_options){0}, &trace, &error)) {
        check(&trace);
    }
    trace_free(&trace);
    return 0;
}
