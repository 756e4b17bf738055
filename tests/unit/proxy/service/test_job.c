#include "tests/unit/support/unit.h"

#include "proxy/service/job.h"
#include "tests/unit/support/allocation.h"

static const struct extension *const no_extensions[] = {NULL};

static bool make_two_points(struct feature_list *features, struct error *error)
{
    static const char *const geometries[] = {"{\"type\":\"Point\",\"coordinates\":[1,1]}",
                                             "{\"type\":\"Point\",\"coordinates\":[9,9]}"};
    for (size_t i = 0; i < 2; i++) {
        struct feature *feature =
            feature_assemble(text_of(i ? "2" : "1"), text_of(geometries[i]), TEXT("{}"), error);
        if (!feature || !(feature_list_add(features, feature) || error_memory(error))) {
            return false;
        }
    }
    return true;
}

static struct config *make_config(double ttl_s)
{
    struct config *config = config_new();
    require(config);
    struct source_config *source = config_add_source(config, TEXT("pois"), false, NULL);
    require(source);
    config->server.workers = 1;
    source->backend.kind = BACKEND_FILE;
    source->backend.url = "made";
    source->space.crs = CRS_PLANAR;
    source->space.ttl_s = ttl_s;
    source->make_features = make_two_points;
    require(config_finish(config, NULL));
    return config;
}

struct outcome {
    bool done;
    bool hit;
    enum error_kind error;
};

static void check_answer(struct job *job, const struct error *error)
{
    struct outcome *outcome = job->context;
    assert_false(outcome->done);
    *outcome = (struct outcome){true, !error && job_is_hit(job), error ? error->kind : ERROR_NONE};
    if (!error) {
        assert_int_equal(job->lookup.result.answer.count, 1);
        assert_true(text_is(feature_id(job->lookup.result.answer.items[0].feature), "2"));
    }
}

static void begin_query(struct service *service, struct outcome *outcome)
{
    struct lease *lease = lease_acquire(service->control);
    struct job *job =
        job_new(service->control, lease, generation_find(lease->generation, TEXT("pois")));
    lease_release(lease);
    *outcome = (struct outcome){.done = !job, .error = ERROR_MEMORY};
    if (job) {
        job->query = query_of(QUERY_NEAREST, CRS_PLANAR);
        job->query.position = (struct point){8, 8};
        job->context = outcome;
        job->done = check_answer;
        job_run(job);
    }
}

static void await(struct service *service, const struct outcome *outcome)
{
    while (!outcome->done) {
        uv_run(&service->control->loop, UV_RUN_ONCE);
    }
}

static struct outcome ask(struct service *service)
{
    struct outcome outcome;
    begin_query(service, &outcome);
    await(service, &outcome);
    return outcome;
}

static bool reload(struct service *service, struct config *config, struct error *error)
{
    size_t kept = 0;
    struct generation *generation = generation_prepare(service, config, error);
    return generation && generation_install(generation, &kept, error);
}

static void a_job_outlives_the_reloads_that_replace_its_source(void **state)
{
    (void)state;
    struct service *service = service_new(make_config(100), no_extensions, NULL);
    require(service);
    struct outcome outcome;
    begin_query(service, &outcome);
    assert_false(outcome.done);
    assert_true(reload(service, make_config(101), NULL));
    assert_true(reload(service, make_config(102), NULL));
    await(service, &outcome);
    assert_int_equal(outcome.error, ERROR_NONE);
    assert_false(ask(service).hit);
    assert_true(ask(service).hit);
    while (service->generation_count > 1) {
        uv_run(&service->control->loop, UV_RUN_ONCE);
    }
    service_free(service);
}

static bool is_clean(struct outcome outcome)
{
    return outcome.error == ERROR_NONE || outcome.error == ERROR_MEMORY;
}

static void each_failed_allocation_from_start_to_reload_gives_a_clean_error(void **state)
{
    (void)state;
    for (long number = 1, failed = true; failed; number++) {
        struct error error = {0};
        struct config *configs[] = {make_config(100), make_config(200)};
        allocation_fail_at(number);
        struct service *service = service_new(configs[0], no_extensions, &error);
        if (service) {
            assert_true(is_clean(ask(service)) && is_clean(ask(service)));
            assert_true(reload(service, configs[1], &error) || error.kind == ERROR_MEMORY);
        } else {
            assert_int_equal(error.kind, ERROR_MEMORY);
            config_free(configs[1]);
        }
        failed = allocation_failed();
        allocation_fail_at(0);
        if (service) {
            assert_int_equal(ask(service).error, ERROR_NONE);
            assert_int_equal(atomic_load(&service->waiting), 0);
            service_free(service);
        }
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_job_outlives_the_reloads_that_replace_its_source),
        cmocka_unit_test(each_failed_allocation_from_start_to_reload_gives_a_clean_error),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
