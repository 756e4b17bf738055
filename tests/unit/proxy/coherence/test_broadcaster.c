#include "tests/unit/support/allocation.h"
#include "tests/unit/support/updates.h"

static const struct box town = {0, 0, 100, 100};

static struct broadcaster *watching_town(struct coherence_settings settings)
{
    struct broadcaster *broadcaster = broadcaster_new(&settings, CRS_PLANAR, FIRST_SEQUENCE);
    require(broadcaster);
    record_box(broadcaster, town, 1e6, 0);
    return broadcaster;
}

static void clients_hear_only_of_cached_ground_and_proxies_of_all(void **state)
{
    struct broadcaster *broadcaster = watching_town(coherence_settings_default());
    struct subscription client = subscription_since(AUDIENCE_CLIENTS, FIRST_SEQUENCE);
    struct subscription proxy = subscription_since(AUDIENCE_PROXIES, FIRST_SEQUENCE);
    publish(broadcaster, put_of(1, 500, 500, "{}"), 1);
    publish(broadcaster, put_of(2, 100, 100, "{}"), 1);
    publish(broadcaster, put_of(3, 600, 600, "{}"), 1);
    struct batch batch = next_batch(broadcaster, &client);
    assert_int_equal(batch.count, 1);
    assert_string_equal(batch.items[0].update.id, "2");
    assert_int_equal(batch.items[0].sequence, FIRST_SEQUENCE + 2);
    assert_int_equal(batch.sequence, FIRST_SEQUENCE + 3);
    assert_int_equal(count_reports(broadcaster, &client), 0);
    assert_int_equal(count_reports(broadcaster, &proxy), 3);
    batch_free(&batch);
    broadcaster_free(broadcaster);
}

static void a_move_is_reported_at_its_old_and_its_new_place(void **state)
{
    struct broadcaster *broadcaster = watching_town(coherence_settings_default());
    struct update leaves = put_of(1, 500, 500, "{}");
    leaves.area = area_of_box((struct box){10, 10, 10, 10});
    struct update enters = put_of(2, 90, 90, "{}");
    enters.area = area_of_box((struct box){500, 500, 500, 500});
    publish(broadcaster, leaves, 1);
    publish(broadcaster, enters, 1);
    const struct box boxes[] = {{0, 0, 20, 20}, {80, 80, 95, 95}, {40, 40, 60, 60}, town};
    const int expected[] = {1, 1, 0, 2};
    for (size_t i = 0; i < 4; i++) {
        struct subscription client = subscription_since(AUDIENCE_CLIENTS, FIRST_SEQUENCE);
        client.area = area_of_box(boxes[i]);
        assert_int_equal(count_reports(broadcaster, &client), expected[i]);
    }
    broadcaster_free(broadcaster);
}

static void an_answer_that_an_update_overtook_is_discarded(void **state)
{
    struct broadcaster *broadcaster = watching_town(coherence_settings_default());
    uint64_t mark = broadcaster_mark(broadcaster);
    publish(broadcaster, put_of(1, 505, 505, "{}"), 1);
    struct area touched = area_of_box((struct box){500, 500, 510, 510});
    struct area apart = area_of_box((struct box){700, 700, 710, 710});
    assert_int_equal(broadcaster_record(broadcaster, mark, &touched, 99, 1).code,
                     ADMISSION_DISCARDED);
    struct admission admission = broadcaster_record(broadcaster, mark, &apart, 99, 1);
    assert_int_equal(admission.code, ADMISSION_CACHED);
    assert_int_equal(admission.sequence, mark + 1);
    /* Once the log has forgotten what happened since the mark, nothing is certain. */
    broadcaster_tick(broadcaster, 1000);
    assert_int_equal(broadcaster_record(broadcaster, mark, &apart, 2000, 1000).code,
                     ADMISSION_DISCARDED);
    broadcaster_free(broadcaster);
}

static void only_those_who_missed_a_report_are_reset(void **state)
{
    struct broadcaster *broadcaster = watching_town(coherence_settings_default());
    struct subscription away = subscription_since(AUDIENCE_CLIENTS, FIRST_SEQUENCE);
    struct subscription present = away;
    publish(broadcaster, put_of(1, 5, 5, "{}"), 1);
    assert_int_equal(count_reports(broadcaster, &present), 1);
    struct subscription proxy = subscription_since(AUDIENCE_PROXIES, present.told);
    publish(broadcaster, put_of(1, 500, 500, "{}"), 2);
    broadcaster_tick(broadcaster, 303);
    assert_int_equal(count_reports(broadcaster, &present), 0);
    assert_int_equal(count_reports(broadcaster, &away), -1);
    assert_int_equal(count_reports(broadcaster, &away), 0);
    assert_int_equal(count_reports(broadcaster, &proxy), -1);
    broadcaster_free(broadcaster);
}

static void a_number_from_another_run_gets_a_reset(void **state)
{
    struct broadcaster *broadcaster = watching_town(coherence_settings_default());
    const uint64_t others[] = {1, FIRST_SEQUENCE - 1, FIRST_SEQUENCE + 1, UINT64_MAX};
    for (size_t i = 0; i < 4; i++) {
        struct subscription client = subscription_since(AUDIENCE_CLIENTS, others[i]);
        assert_int_equal(count_reports(broadcaster, &client), -1);
        assert_int_equal(client.told, FIRST_SEQUENCE);
    }
    broadcaster_free(broadcaster);
}

static void a_backlog_comes_in_batches_without_gap_or_repeat(void **state)
{
    struct broadcaster *broadcaster = watching_town(coherence_settings_default());
    for (int i = 0; i < 2000; i++) {
        publish(broadcaster, put_of(i, 5, 5, "{}"), 1);
    }
    struct subscription client = subscription_since(AUDIENCE_CLIENTS, FIRST_SEQUENCE);
    uint64_t heard = FIRST_SEQUENCE;
    size_t batches = 0;
    for (bool more = true; more; batches++) {
        struct batch batch = next_batch(broadcaster, &client);
        assert_int_equal(batch.after, heard);
        for (size_t i = 0; i < batch.count; i++) {
            assert_int_equal(batch.items[i].sequence, ++heard);
        }
        more = batch.more;
        batch_free(&batch);
    }
    assert_int_equal(heard, FIRST_SEQUENCE + 2000);
    assert_true(batches > 2);
    broadcaster_free(broadcaster);
}

static void the_log_stays_within_its_size(void **state)
{
    struct coherence_settings settings = coherence_settings_default();
    settings.max_log_bytes = 4096;
    struct broadcaster *broadcaster = watching_town(settings);
    for (int i = 0; i < 500; i++) {
        publish(broadcaster, put_of(i, 5, 5, "{}"), 1);
        assert_in_range(broadcaster_stats(broadcaster).log_bytes, 1, 4096);
    }
    struct subscription behind = subscription_since(AUDIENCE_CLIENTS, FIRST_SEQUENCE);
    struct subscription close = subscription_since(AUDIENCE_CLIENTS, FIRST_SEQUENCE + 497);
    assert_int_equal(count_reports(broadcaster, &behind), -1);
    assert_int_equal(count_reports(broadcaster, &close), 3);
    broadcaster_free(broadcaster);
}

static void reports_by_area_show_no_id_and_no_property(void **state)
{
    struct coherence_settings settings = coherence_settings_default();
    settings.detail = REPORT_DETAIL_AREAS;
    struct broadcaster *broadcaster = watching_town(settings);
    struct update move = put_of(987654, 1500, 5, "{\"owner\":\"secret\"}");
    move.area = area_of_box((struct box){7, 7, 7, 7});
    publish(broadcaster, move, 1);
    struct subscription proxy = subscription_since(AUDIENCE_PROXIES, FIRST_SEQUENCE);
    struct buffer json = {0};
    broadcaster_read(broadcaster, &proxy, false, &json);
    assert_string_equal(
        buffer_string(&json),
        "{\"after\":1000,\"reset\":false,\"reports\":["
        "{\"sequence\":1001,\"op\":\"invalidate\",\"bbox\":[7,7,7,7],\"section\":\"0|0\",\"time\":"
        "1},"
        "{\"sequence\":1002,\"op\":\"invalidate\",\"bbox\":[1500,5,1500,5],\"section\":\"1|0\","
        "\"time\":1}],\"sequence\":1002}");
    buffer_free(&json);
    broadcaster_free(broadcaster);
}

static void a_second_hand_range_update_reaches_clients_as_an_invalidation(void **state)
{
    struct coherence_settings settings = coherence_settings_default();
    settings.second_hand = true;
    struct broadcaster *broadcaster = watching_town(settings);
    publish(broadcaster, update_of("{\"op\":\"range\",\"bbox\":[1,1,2,2],\"set\":{}}"), 1);
    for (enum audience audience = 0; audience < AUDIENCE_COUNT; audience++) {
        struct subscription subscription = subscription_since(audience, FIRST_SEQUENCE);
        struct batch batch = next_batch(broadcaster, &subscription);
        require(batch.count == 1);
        assert_int_equal(batch.items[0].update.kind,
                         audience == AUDIENCE_PROXIES ? UPDATE_RANGE : UPDATE_INVALIDATE);
        batch_free(&batch);
    }
    broadcaster_free(broadcaster);
}

static void a_deaf_broadcaster_promises_nothing(void **state)
{
    struct broadcaster *broadcaster = watching_town(coherence_settings_default());
    struct subscription client = subscription_since(AUDIENCE_CLIENTS, FIRST_SEQUENCE);
    broadcaster_set_deaf(broadcaster, true);
    assert_int_equal(record_box(broadcaster, town, 99, 1).code, ADMISSION_DISCARDED);
    uint64_t mark = broadcaster_mark(broadcaster);
    for (int deaf = 1; deaf >= 0; deaf--) {
        broadcaster_set_deaf(broadcaster, deaf);
        struct batch batch = next_batch(broadcaster, &client);
        assert_true(batch.reset && batch.suspended == deaf);
        batch_free(&batch);
    }
    struct area ground = area_of_box(town);
    assert_int_equal(broadcaster_record(broadcaster, mark, &ground, 99, 1).code,
                     ADMISSION_DISCARDED);
    assert_int_equal(record_box(broadcaster, town, 99, 1).code, ADMISSION_COVERED);
    broadcaster_free(broadcaster);
}

static void it_is_deaf_until_both_causes_have_passed(void **state)
{
    struct broadcaster *broadcaster = watching_town(coherence_settings_default());
    broadcaster_set_cut_off(broadcaster, true);
    broadcaster_set_deaf(broadcaster, true);
    broadcaster_set_deaf(broadcaster, false);
    assert_true(broadcaster_is_deaf(broadcaster));
    broadcaster_set_cut_off(broadcaster, false);
    assert_false(broadcaster_is_deaf(broadcaster));
    broadcaster_free(broadcaster);
}

static void without_memory_an_update_is_reported_or_resets(void **state)
{
    struct coherence_settings settings = coherence_settings_default();
    settings.forecast = "level";
    bool failed = true;
    size_t resets = 0;
    for (long number = 1; failed; number++) {
        struct update update = put_of(1, 5, 5, "{\"level\":1}");
        allocation_fail_at(number);
        struct broadcaster *broadcaster = broadcaster_new(&settings, CRS_PLANAR, FIRST_SEQUENCE);
        bool kept = broadcaster && record_box(broadcaster, town, 99, 0).code == ADMISSION_CACHED;
        if (kept) {
            broadcaster_publish(broadcaster, &update, 1);
        }
        failed = allocation_failed();
        allocation_fail_at(0);
        if (kept) {
            struct subscription client = subscription_since(AUDIENCE_CLIENTS, FIRST_SEQUENCE);
            int count = count_reports(broadcaster, &client);
            assert_true(count == 1 || (failed && count == -1));
            resets += count == -1;
        }
        update_free(&update);
        broadcaster_free(broadcaster);
    }
    assert_true(resets > 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(clients_hear_only_of_cached_ground_and_proxies_of_all),
        cmocka_unit_test(a_move_is_reported_at_its_old_and_its_new_place),
        cmocka_unit_test(an_answer_that_an_update_overtook_is_discarded),
        cmocka_unit_test(only_those_who_missed_a_report_are_reset),
        cmocka_unit_test(a_number_from_another_run_gets_a_reset),
        cmocka_unit_test(a_backlog_comes_in_batches_without_gap_or_repeat),
        cmocka_unit_test(the_log_stays_within_its_size),
        cmocka_unit_test(reports_by_area_show_no_id_and_no_property),
        cmocka_unit_test(a_second_hand_range_update_reaches_clients_as_an_invalidation),
        cmocka_unit_test(a_deaf_broadcaster_promises_nothing),
        cmocka_unit_test(it_is_deaf_until_both_causes_have_passed),
        cmocka_unit_test(without_memory_an_update_is_reported_or_resets),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
