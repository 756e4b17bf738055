#include "upstream/backends/gauge.h"

/* An operator may lower the server's cap, so evidence of the old one must not last for ever. */
#define GAUGE_MEMORY_S 300

void gauge_init(struct gauge *gauge)
{
    *gauge = (struct gauge){0};
    pthread_mutex_init(&gauge->lock, NULL);
}

void gauge_free(struct gauge *gauge)
{
    pthread_mutex_destroy(&gauge->lock);
}

struct gauge_reading gauge_record(struct gauge *gauge, struct gauge_reading seen, double now)
{
    pthread_mutex_lock(&gauge->lock);
    struct gauge_reading *reading = &gauge->reading;
    if (seen.largest > reading->largest || now - gauge->since > GAUGE_MEMORY_S) {
        *reading = seen;
        gauge->since = now;
    } else if (seen.largest == reading->largest) {
        reading->topped |= seen.topped;
        reading->certifies |= seen.certifies;
        gauge->since = now;
    }
    struct gauge_reading result = *reading;
    pthread_mutex_unlock(&gauge->lock);
    return result;
}

struct gauge_reading gauge_read(struct gauge *gauge)
{
    pthread_mutex_lock(&gauge->lock);
    struct gauge_reading reading = gauge->reading;
    pthread_mutex_unlock(&gauge->lock);
    return reading;
}
