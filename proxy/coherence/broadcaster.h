/*
 * One collection's invalidation broadcaster: a PR-tree of the ground that clients may have cached,
 * and a log of numbered reports. It does no I/O and reads no clock. Any thread may call.
 *
 * An answer that carries a validity region takes these steps:
 *
 *     mark = broadcaster_mark(broadcaster);
 *     look the answer up, and its region
 *     ground = answer_ground(&answer, region_bounds(region));
 *     admission = broadcaster_record(broadcaster, mark, &ground, expires, now);
 *     admission_write_members(out, admission);
 *
 * A chained proxy needs none of that: it subscribes to every update, whatever the PR-tree holds.
 */
#pragma once

#include "proxy/coherence/log.h"
#include "proxy/coherence/prtree.h"

struct broadcaster;

/*
 * Reports are numbered from `first_sequence` + 1. A server passes the wall clock in microseconds,
 * so that no number of an earlier run is mistaken for one of this run. NULL without memory.
 */
struct broadcaster *broadcaster_new(const struct coherence_settings *settings, enum crs crs,
                                    uint64_t first_sequence);
void broadcaster_free(struct broadcaster *broadcaster); /* takes NULL */

/* The last sequence number. Takes no lock. */
uint64_t broadcaster_mark(const struct broadcaster *broadcaster);

/*
 * Promises to report every update to `ground` until `expires`. If one has touched it since `mark`,
 * the answer may be old already, and is discarded.
 */
struct admission broadcaster_record(struct broadcaster *broadcaster, uint64_t mark,
                                    const struct area *ground, double expires, double now);

/* The same for a fetched answer without a region, which some other cache may keep. */
void broadcaster_note(struct broadcaster *broadcaster, const struct area *ground, double expires,
                      double now);

/*
 * Logs an update, after lookups have begun to see it. Callers publish one update before they apply
 * the next. It cannot fail: short of memory, subscribers are told to reset.
 */
void broadcaster_publish(struct broadcaster *broadcaster, const struct update *update, double now);

/* Forgets expired areas and reports. Call it once per interval. */
void broadcaster_tick(struct broadcaster *broadcaster, double now);

/*
 * A broadcaster is deaf while updates may be passing it by, as when its backend's feed is lost.
 * Lookups must then bypass the cache, every answer is discarded and batches say "suspended". Either
 * change resets the subscribers.
 */
void broadcaster_set_deaf(struct broadcaster *broadcaster, bool deaf);
/* A second, independent cause of deafness: the proxy has lost touch with its fleet. */
void broadcaster_set_cut_off(struct broadcaster *broadcaster, bool cut_off);
bool broadcaster_is_deaf(const struct broadcaster *broadcaster); /* takes no lock */

/*
 * Appends the subscription's next batch as a JSON object, and moves it on. Unless `even_if_empty`,
 * it writes nothing when there is no news. A batch that is written even if empty also states the
 * heartbeat and the size of a section.
 */
struct batch_summary broadcaster_read(struct broadcaster *broadcaster,
                                      struct subscription *subscription, bool even_if_empty,
                                      struct buffer *out);

/*
 * Appends a JSON object with up to `limit` standing models in the area, each with its prediction
 * for `now`.
 */
void broadcaster_write_forecasts(struct broadcaster *broadcaster, const struct area *area,
                                 size_t limit, double now, struct buffer *out);

/* As prtree_list. */
bool broadcaster_list_areas(struct broadcaster *broadcaster, const struct area *area, size_t limit,
                            double now, struct prtree_view_list *list);

struct broadcaster_stats {
    uint64_t updates;
    uint64_t reports;   /* updates that touched the PR-tree */
    uint64_t absorbed;  /* of those, the ones that a model stood in for */
    uint64_t forecasts; /* models sent */
    uint64_t cached;    /* answers, by their code */
    uint64_t covered;
    uint64_t discarded;
    uint64_t areas;
    uint64_t merges;
    uint64_t log_bytes;
};

struct broadcaster_stats broadcaster_stats(struct broadcaster *broadcaster);
