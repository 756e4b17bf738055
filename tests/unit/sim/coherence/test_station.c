#include "sim/coherence/relay.h"
#include "sim/coherence/station.h"
#include "tests/unit/support/unit.h"

static void relays_are_shared_by_weight_and_add_up(void **state)
{
    unsigned shares[4];
    relay_share((double[]){1, 0, 3, 2}, 4, 12, shares);
    assert_memory_equal(shares, ((unsigned[]){2, 0, 6, 4}), sizeof(shares));
    relay_share((double[]){1, 1, 1, 1}, 4, 3, shares);
    assert_int_equal(shares[0] + shares[1] + shares[2] + shares[3], 3);
    relay_share((double[]){0, 0, 0, 0}, 4, 3, shares);
    assert_memory_equal(shares, ((unsigned[4]){0}), sizeof(shares));
}

static void ignore(void *context, const struct batch *batch)
{
}

static void an_old_answer_is_stale_before_the_broadcast_and_wrong_after(void **state)
{
    struct feature_list features = {0};
    struct coherence_settings settings = coherence_settings_default();
    struct station station;
    require(origin_add_point(&features, 1, (struct point){0, 0}, TEXT("{}"), NULL));
    require(station_open(&station, &features, &settings, AUDIENCE_CLIENTS, 100, NULL));
    struct hpcd deaf_client = {.max_items = 1};
    struct query window = query_of(QUERY_WINDOW, CRS_PLANAR);
    window.width = window.height = 10;
    require(station_serve(&station, &deaf_client, &window, &window, 0, NULL));

    struct buffer json = {0};
    buffer_append_string(&json, "{\"op\":\"delete\",\"id\":1}");
    require(station_update(&station, &json, 1, NULL));
    require(station_serve(&station, &deaf_client, &window, &window, 2, NULL));
    assert_memory_equal(&station.audit, (&(struct audit){.checked = 2, .stale = 1}),
                        sizeof(struct audit));
    require(station_broadcast(&station, 3, ignore, NULL, NULL));
    require(station_serve(&station, &deaf_client, &window, &window, 4, NULL));
    assert_int_equal(station.audit.wrong, 1);
    hpcd_free(&deaf_client);
    station_close(&station);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(relays_are_shared_by_weight_and_add_up),
        cmocka_unit_test(an_old_answer_is_stale_before_the_broadcast_and_wrong_after),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
