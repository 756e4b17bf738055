#include "proxy/coherence/client/ts_cache.h"
#include "sim/core/draw.h"
#include "tests/unit/support/updates.h"

static void a_fit_recovers_the_process_and_its_bound_holds(void **state)
{
    enum {
        FITTED = 20000,
        TESTED = 20000,
        AHEAD = 5
    };
    static double values[FITTED + TESTED];
    struct random random = {1};
    values[0] = values[1] = 50;
    for (size_t i = 2; i < FITTED + TESTED; i++) {
        values[i] = 50 + 1.1 * (values[i - 1] - 50) - 0.3 * (values[i - 2] - 50) +
                    draw_normal(&random, 0, 2);
    }
    struct model model;
    require(model_fit(&model, values, FITTED, 0, 60, 0.95));
    assert_float_equal(model.mean, 50, 0.3);
    assert_float_equal(model.coefficients[0], 1.1, 0.03);
    assert_float_equal(model.coefficients[1], -0.3, 0.03);
    assert_float_equal(model.margin, 1.96 * 2, 0.1);
    size_t within = 0;
    for (size_t i = FITTED - AHEAD; i < FITTED + TESTED - AHEAD; i++) {
        model.recent[0] = values[i];
        model.recent[1] = values[i - 1];
        struct prediction prediction = model_predict(&model, AHEAD * 60);
        within += fabs(prediction.value - values[i + AHEAD]) <= prediction.bound;
    }
    assert_in_range(within, TESTED * 94 / 100, TESTED * 96 / 100);
}

static void too_few_or_too_large_values_give_no_model(void **state)
{
    double values[MODEL_MIN_VALUES] = {1e300, -1e300};
    struct model model;
    assert_false(model_fit(&model, values, MODEL_MIN_VALUES, 0, 60, 0.95));
    values[0] = values[1] = 0;
    assert_false(model_fit(&model, values, MODEL_MIN_VALUES - 1, 0, 60, 0.95));
}

/* A sensor whose level has been 0.1 for long enough to have a model, and a client that holds it. */
struct scene {
    struct broadcaster *broadcaster;
    struct subscription forecasting;
    struct ts_cache cache;
    double now;
};

static void send_reading(struct scene *scene, const char *properties)
{
    scene->now += 60;
    publish(scene->broadcaster, put_of(1, 5, 5, properties), scene->now);
}

static int set_up(void **state)
{
    static struct scene scene;
    struct coherence_settings settings = coherence_settings_default();
    settings.forecast = "level";
    scene = (struct scene){.broadcaster = broadcaster_new(&settings, CRS_PLANAR, FIRST_SEQUENCE),
                           .forecasting = subscription_since(AUDIENCE_FORECASTING, FIRST_SEQUENCE),
                           .cache = {.max_items = 4}};
    record_box(scene.broadcaster, (struct box){0, 0, 10, 10}, 1e9, 0);
    for (int i = 0; i < MODEL_MIN_VALUES; i++) {
        send_reading(&scene, "{\"level\":0.1,\"name\":\"a\"}");
    }
    struct batch batch = next_batch(scene.broadcaster, &scene.forecasting);
    require(batch.count == MODEL_MIN_VALUES + 1 && batch.items[MODEL_MIN_VALUES].is_forecast);
    require(ts_cache_store(&scene.cache, &batch.items[MODEL_MIN_VALUES].forecast, batch.sequence));
    batch_free(&batch);
    *state = &scene;
    return 0;
}

static int tear_down(void **state)
{
    struct scene *scene = *state;
    ts_cache_free(&scene->cache);
    broadcaster_free(scene->broadcaster);
    return 0;
}

static size_t hear(struct scene *scene)
{
    struct batch batch = next_batch(scene->broadcaster, &scene->forecasting);
    size_t count = batch.count;
    ts_cache_hear(&scene->cache, &batch);
    batch_free(&batch);
    return count;
}

static double forecast(const struct scene *scene)
{
    struct prediction prediction;
    return ts_cache_predict(&scene->cache, TEXT("1"), "level", scene->now, &prediction)
               ? prediction.value
               : NAN;
}

static void a_new_model_goes_out_only_at_the_third_miss(void **state)
{
    struct scene *scene = *state;
    struct subscription ordinary = subscription_since(AUDIENCE_CLIENTS, scene->forecasting.told);
    for (int i = 0; i < 10; i++) {
        send_reading(scene, "{\"level\":0.1,\"name\":\"a\"}");
    }
    send_reading(scene, "{\"level\":7,\"name\":\"a\"}");
    send_reading(scene, "{\"level\":8,\"name\":\"a\"}");
    assert_int_equal(hear(scene), 0);
    assert_true(forecast(scene) == 0.1);
    send_reading(scene, "{\"level\":9,\"name\":\"a\"}");
    assert_int_equal(hear(scene), 1);
    assert_true(forecast(scene) == 9);

    /* Those who did not ask for forecasts get every reading, and no model. */
    struct batch batch = next_batch(scene->broadcaster, &ordinary);
    assert_int_equal(batch.count, 13);
    for (size_t i = 0; i < batch.count; i++) {
        assert_false(batch.items[i].is_forecast);
    }
    batch_free(&batch);
}

static void any_other_change_gets_an_ordinary_report(void **state)
{
    struct scene *scene = *state;
    const char *const changes[] = {"{\"level\":0.1,\"name\":\"b\"}", "{\"level\":0.1}",
                                   "{\"level\":0.1,\"more\":1}", "{\"level\":null,\"more\":1}"};
    for (size_t i = 0; i < 4; i++) {
        send_reading(scene, changes[i]);
        struct batch batch = next_batch(scene->broadcaster, &scene->forecasting);
        require(batch.count > 0);
        assert_int_equal(batch.items[0].update.kind, UPDATE_PUT);
        ts_cache_hear(&scene->cache, &batch);
        batch_free(&batch);
    }
    assert_true(isnan(forecast(scene)));
}

static void an_invalidation_withdraws_the_model_on_both_sides(void **state)
{
    struct scene *scene = *state;
    publish(scene->broadcaster, update_of("{\"op\":\"invalidate\",\"bbox\":[4,4,6,6]}"),
            scene->now);
    assert_int_equal(hear(scene), 1);
    assert_true(isnan(forecast(scene)));
    struct buffer json = {0};
    struct area world = area_world(CRS_PLANAR);
    broadcaster_write_forecasts(scene->broadcaster, &world, 10, scene->now, &json);
    assert_non_null(strstr(buffer_string(&json), "\"forecasts\":[]"));
    buffer_free(&json);
}

static void reconnect(struct scene *scene, double max_age_s)
{
    struct batch missed = next_batch(scene->broadcaster, &scene->forecasting);
    ts_cache_reconnect(&scene->cache, &missed, max_age_s, scene->now);
    batch_free(&missed);
}

static void on_reconnection_a_model_is_renewed_kept_or_dropped(void **state)
{
    struct scene *scene = *state;
    for (int i = 0; i < 3; i++) {
        send_reading(scene, "{\"level\":9,\"name\":\"a\"}");
    }
    scene->now += 600;
    reconnect(scene, 1);
    assert_true(forecast(scene) > 0.1);
    reconnect(scene, 601);
    assert_true(forecast(scene) > 0.1);
    reconnect(scene, 599);
    assert_true(isnan(forecast(scene)));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_fit_recovers_the_process_and_its_bound_holds),
        cmocka_unit_test(too_few_or_too_large_values_give_no_model),
        cmocka_unit_test_setup_teardown(a_new_model_goes_out_only_at_the_third_miss, set_up,
                                        tear_down),
        cmocka_unit_test_setup_teardown(any_other_change_gets_an_ordinary_report, set_up,
                                        tear_down),
        cmocka_unit_test_setup_teardown(an_invalidation_withdraws_the_model_on_both_sides, set_up,
                                        tear_down),
        cmocka_unit_test_setup_teardown(on_reconnection_a_model_is_renewed_kept_or_dropped, set_up,
                                        tear_down),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
