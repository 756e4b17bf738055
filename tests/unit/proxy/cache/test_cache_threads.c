/* Several threads on one cache: shared fetches, eviction, regions and updates at once. */
#include "tests/unit/support/rig.h"
#include "tests/unit/support/unit.h"

#include <pthread.h>
#include <semaphore.h>
#include <stdio.h>

#define THREADS 4

struct crowd {
    struct rig rig;
    atomic_int acknowledged; /* feature 1 has at least this as its property `n` */
    atomic_size_t readers;
    atomic_int faults;
};

static void post(void *semaphore)
{
    sem_post(semaphore);
}

static bool run_lookup(struct crowd *crowd, struct lookup *lookup, sem_t *woken)
{
    enum lookup_step step;
    while ((step = lookup_advance(lookup, 0, NULL)) == LOOKUP_WAITING) {
        for (struct fetch *fetch; (fetch = lookup_take_fetch(lookup));) {
            struct fetch_reply reply = fetch_reply_empty();
            crowd->faults += !rig_fetch(&crowd->rig, fetch_request_of(fetch), &reply, NULL);
            sched_yield();
            fetch_succeed(fetch, &reply, 0);
        }
        sem_wait(woken);
    }
    return step == LOOKUP_ANSWERED;
}

static void edit(struct crowd *crowd, int n)
{
    char json[200];
    snprintf(json, sizeof json,
             "{\"id\":1,\"geometry\":{\"type\":\"Point\",\"coordinates\":[%d,5]},\"properties\":{"
             "\"n\":%d}}",
             n / 3 % 10, n);
    rig_update(
        &crowd->rig,
        &(struct update){.kind = UPDATE_PUT, .id = strdup("1"), .feature = rig_feature(json)});
    crowd->acknowledged = n;
}

/* Every window holds feature 1 wherever it moves, so it must be there once, and new enough. */
static bool is_sound(const struct answer *answer, int acknowledged)
{
    const char *n = answer->count > 1 ? feature_properties(answer->items[0].feature).bytes : NULL;
    return n && text_is(feature_id(answer->items[0].feature), "1") &&
           !text_is(feature_id(answer->items[1].feature), "1") &&
           strtol(n + strlen("{\"n\":"), NULL, 10) >= acknowledged;
}

static void *roam(void *context)
{
    struct crowd *crowd = context;
    sem_t woken;
    sem_init(&woken, 0, 0);
    struct lookup_options options = crowd->rig.options;
    options.reader = crowd->readers++;
    options.wake = post;
    options.wake_context = &woken;
    struct query query = rig_query(&crowd->rig, "window?x=0&y=0&w=40&h=40");
    query.client = options.reader + 1;
    for (int i = 1; i <= 1500; i++) {
        query.position = (struct point){i * 7 % 11, (i + (int)options.reader) * 5 % 13};
        int acknowledged = crowd->acknowledged;
        struct lookup lookup;
        struct validity validity;
        lookup_begin(&lookup, crowd->rig.space, &query, &options);
        crowd->faults +=
            !run_lookup(crowd, &lookup, &woken) || !is_sound(&lookup.result.answer, acknowledged);
        if (i % 50 == 0 && lookup_validity(&lookup, 0, &validity)) {
            region_release(validity.region);
        }
        lookup_end(&lookup);
        if (options.reader == 0 && i % 10 == 0) {
            edit(crowd, i / 10);
        }
    }
    sem_destroy(&woken);
    return NULL;
}

static void run_crowd(enum strategy strategy, size_t max_entries)
{
    static struct crowd crowd;
    crowd = (struct crowd){0};
    rig_defaults(&crowd.rig, strategy, CRS_PLANAR);
    crowd.rig.cache_settings.readers = THREADS;
    crowd.rig.cache_settings.max_entries = max_entries;
    crowd.rig.cache_settings.policy.replacement = REPLACEMENT_FAR;
    crowd.rig.space_settings.fetch_ahead = max_entries == 0;
    rig_open_points(&crowd.rig, "1 0 5 {\"n\":0}; 2 4 4; 3 25 25; 4 -15 28");
    pthread_t threads[THREADS];
    for (int i = 0; i < THREADS; i++) {
        assert_int_equal(pthread_create(&threads[i], NULL, roam, &crowd), 0);
    }
    for (int i = 0; i < THREADS; i++) {
        pthread_join(threads[i], NULL);
    }
    assert_int_equal(crowd.faults, 0);
    assert_true(crowd.rig.requests < (size_t)THREADS * 1500 || max_entries > 0);
    rig_close(&crowd.rig);
}

static void no_thread_sees_data_older_than_an_acknowledged_update(void **state)
{
    run_crowd(STRATEGY_COVERAGE, 0);
    run_crowd(STRATEGY_COVERAGE, 2);
    run_crowd(STRATEGY_HISTORY, 0);
    run_crowd(STRATEGY_HISTORY, 2);
}

static void count_wake(void *count)
{
    ++*(int *)count;
}

struct queue {
    struct rig rig;
    struct query query;
    struct lookup lookups[50];
    int wakes;
};

/* Fifty cold lookups; returns the one fetch that they all wait for. */
static struct fetch *queue_up(struct queue *queue, enum strategy strategy)
{
    rig_defaults(&queue->rig, strategy, CRS_PLANAR);
    rig_open_points(&queue->rig, "1 0 0");
    queue->query = rig_query(&queue->rig, "radius?x=0&y=0&r=5");
    queue->wakes = 0;
    queue->rig.options.wake = count_wake;
    queue->rig.options.wake_context = &queue->wakes;
    for (int i = 0; i < 50; i++) {
        lookup_begin(&queue->lookups[i], queue->rig.space, &queue->query, &queue->rig.options);
        assert_int_equal(lookup_advance(&queue->lookups[i], 0, NULL), LOOKUP_WAITING);
        assert_true(i == 0 || !lookup_take_fetch(&queue->lookups[i]));
    }
    assert_int_equal(lookup_advance(&queue->lookups[7], 0, NULL), LOOKUP_WAITING);
    return lookup_take_fetch(&queue->lookups[0]);
}

static void expect_steps(struct queue *queue, enum lookup_step first, enum lookup_step others)
{
    assert_int_equal(queue->wakes, 50);
    for (int i = 0; i < 50; i++) {
        assert_int_equal(lookup_advance(&queue->lookups[i], 0, NULL), i == 0 ? first : others);
        assert_int_equal(queue->lookups[i].result.collapsed, i > 0);
        lookup_end(&queue->lookups[i]);
    }
    rig_close(&queue->rig);
}

static void waiters_share_a_reply_and_a_failure_but_not_a_private_reply(void **state)
{
    static struct queue queue;
    for (enum strategy strategy = STRATEGY_COVERAGE; strategy <= STRATEGY_HISTORY; strategy++) {
        fetch_fail(queue_up(&queue, strategy), &(struct error){ERROR_TIMEOUT, "too slow"});
        expect_steps(&queue, LOOKUP_FAILED, LOOKUP_FAILED);
        for (int is_private = 0; is_private < 2; is_private++) {
            struct fetch *fetch = queue_up(&queue, strategy);
            struct fetch_reply reply = fetch_reply_empty();
            assert_true(rig_fetch(&queue.rig, fetch_request_of(fetch), &reply, NULL));
            reply.freshness.is_private = is_private;
            fetch_succeed(fetch, &reply, 0);
            expect_steps(&queue, LOOKUP_ANSWERED, is_private ? LOOKUP_WAITING : LOOKUP_ANSWERED);
        }
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(no_thread_sees_data_older_than_an_acknowledged_update),
        cmocka_unit_test(waiters_share_a_reply_and_a_failure_but_not_a_private_reply),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
