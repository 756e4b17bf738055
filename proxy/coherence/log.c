#include "proxy/coherence/log.h"

#include "evr/base/array.h"
#include "evr/base/number.h"

#include <stdlib.h>

/* A batch ends with the report that takes it past this. */
#define BATCH_MAX_BYTES ((size_t)64 * 1024)

struct report_log report_log_of(uint64_t first, size_t max_bytes)
{
    return (struct report_log){
        .first = first, .last = first, .lost = {first, first, first}, .max_bytes = max_bytes};
}

static size_t entry_bytes(size_t length)
{
    return sizeof(struct log_entry) + allocation_bytes(length) + 2 * sizeof(struct log_entry *);
}

static void drop_oldest(struct report_log *log)
{
    struct log_entry *entry = log->ring[++log->first & (log->capacity - 1)];
    for (unsigned audience = 0; audience < AUDIENCE_COUNT; audience++) {
        if (entry->audiences & AUDIENCE_BIT(audience)) {
            log->lost[audience] = log->first;
        }
    }
    log->bytes -= entry_bytes(entry->length);
    free(entry);
}

void report_log_free(struct report_log *log)
{
    report_log_expire(log, INFINITY);
    free(log->ring);
}

void report_log_expire(struct report_log *log, double before)
{
    while (log->first < log->last && report_log_at(log, log->first + 1)->time < before) {
        drop_oldest(log);
    }
}

void report_log_reset(struct report_log *log)
{
    report_log_free(log);
    *log = report_log_of(log->last + 1, log->max_bytes);
}

static bool grow_ring(struct report_log *log)
{
    size_t capacity = log->capacity > 0 ? log->capacity * 2 : 64;
    struct log_entry **ring = calloc(capacity, sizeof(*ring));
    if (!ring) {
        return false;
    }
    for (uint64_t sequence = log->first + 1; sequence <= log->last; sequence++) {
        ring[sequence & (capacity - 1)] = log->ring[sequence & (log->capacity - 1)];
    }
    free(log->ring);
    log->ring = ring;
    log->capacity = capacity;
    return true;
}

bool report_log_append(struct report_log *log, struct text members, const struct places *places,
                       unsigned audiences, double now)
{
    while (log->first < log->last && log->bytes + entry_bytes(members.length) > log->max_bytes) {
        drop_oldest(log);
    }
    bool has_room = log->last - log->first < log->capacity || grow_ring(log);
    struct log_entry *entry = has_room ? malloc(sizeof(*entry) + members.length) : NULL;
    if (!entry) {
        return false;
    }
    entry->places = *places;
    entry->time = now;
    entry->audiences = audiences;
    entry->length = members.length;
    memcpy(entry->members, members.bytes, members.length);
    log->ring[++log->last & (log->capacity - 1)] = entry;
    log->bytes += entry_bytes(members.length);
    return true;
}

bool report_log_touches(const struct report_log *log, uint64_t sequence, const struct area *area)
{
    if (sequence < log->first) {
        return true;
    }
    while (sequence < log->last) {
        if (places_touch(&report_log_at(log, ++sequence)->places, area)) {
            return true;
        }
    }
    return false;
}

/* Moves the subscription up to just before its next report. NULL if there is none. */
static const struct log_entry *next_entry(const struct report_log *log,
                                          struct subscription *subscription)
{
    for (; subscription->read < log->last; subscription->read++) {
        const struct log_entry *entry = report_log_at(log, subscription->read + 1);
        /* A feature without a place is in no box, but a chained proxy may list it. */
        if ((entry->audiences & AUDIENCE_BIT(subscription->audience)) &&
            (entry->places.count == 0 || places_touch(&entry->places, &subscription->area))) {
            return entry;
        }
    }
    return NULL;
}

static size_t write_reports(const struct report_log *log, struct subscription *subscription,
                            struct buffer *out)
{
    size_t count = 0;
    size_t bytes = 0;
    const struct log_entry *entry;
    while ((entry = next_entry(log, subscription)) && bytes < BATCH_MAX_BYTES) {
        buffer_append_string(out, count++ > 0 ? ",{\"sequence\":" : "{\"sequence\":");
        number_write_count(out, ++subscription->read);
        buffer_append_char(out, ',');
        buffer_append(out, (struct text){entry->members, entry->length});
        buffer_append_char(out, '}');
        bytes += entry->length;
    }
    return count;
}

struct batch_summary report_log_read(const struct report_log *log,
                                     struct subscription *subscription, bool even_if_empty,
                                     struct buffer *out)
{
    uint64_t read = subscription->read;
    struct batch_summary summary = {
        .reset = read < log->lost[subscription->audience] || read > log->last,
    };
    if (summary.reset && read != 0) {
        subscription->read = log->last;
    } else if (read < log->first) {
        subscription->read = log->first;
    }
    if (!even_if_empty && !summary.reset && !next_entry(log, subscription)) {
        return summary;
    }
    buffer_append_string(out, "\"after\":");
    number_write_count(out, subscription->told);
    buffer_append_string(out, summary.reset ? ",\"reset\":true" : ",\"reset\":false");
    buffer_append_string(out, ",\"reports\":[");
    summary.reports = write_reports(log, subscription, out);
    summary.more = subscription->read < log->last;
    buffer_append_string(out, summary.more ? "],\"more\":true,\"sequence\":" : "],\"sequence\":");
    number_write_count(out, subscription->read);
    subscription->told = subscription->read;
    return summary;
}
