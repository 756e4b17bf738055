#include "upstream/backends/cap_gauge.h"

/* An operator may lower the server's cap, so evidence of the old one must not last for ever. */
#define GAUGE_MEMORY_S 300

void cap_gauge_init(struct cap_gauge *gauge)
{
    *gauge = (struct cap_gauge){0};
    pthread_mutex_init(&gauge->lock, NULL);
}

void cap_gauge_free(struct cap_gauge *gauge)
{
    pthread_mutex_destroy(&gauge->lock);
}

struct cap_reading cap_gauge_record(struct cap_gauge *gauge, struct cap_reading seen, double now)
{
    pthread_mutex_lock(&gauge->lock);
    struct cap_reading *reading = &gauge->reading;
    if (seen.largest > reading->largest || now - gauge->since > GAUGE_MEMORY_S) {
        *reading = seen;
        gauge->since = now;
    } else if (seen.largest == reading->largest) {
        reading->topped |= seen.topped;
        reading->certifies |= seen.certifies;
        gauge->since = now;
    }
    struct cap_reading result = *reading;
    pthread_mutex_unlock(&gauge->lock);
    return result;
}

struct cap_reading cap_gauge_read(struct cap_gauge *gauge)
{
    pthread_mutex_lock(&gauge->lock);
    struct cap_reading reading = gauge->reading;
    pthread_mutex_unlock(&gauge->lock);
    return reading;
}
