#include "tests/unit/support/unit.h"

#include "proxy/config/address.h"
#include "proxy/config/scope.h"
#include "tests/unit/support/allocation.h"

#define POIS                                                                                       \
    "collections:\n  pois:\n    backend: native\n    url: http://127.0.0.1:1/collections/p\n"

static struct config *try_reading(const char *yaml, struct error *error)
{
    struct config *config = config_new();
    if (!(config ? config_read_bytes(config, "etc/n.yaml", text_of(yaml), error) &&
                       config_finish(config, error)
                 : error_memory(error))) {
        config_free(config);
        return NULL;
    }
    return config;
}

static struct config *read_well(const char *yaml)
{
    struct error error = {0};
    struct config *config = try_reading(yaml, &error);
    assert_string_equal(error.message, "");
    require(config);
    return config;
}

static void assert_refused(const char *yaml, const char *cause)
{
    struct error error = {0};
    assert_null(try_reading(yaml, &error));
    if (error.kind != ERROR_INVALID || !strstr(error.message, cause)) {
        fail_msg("expected \"%s\" in \"%s\"", cause, error.message);
    }
}

static void the_defaults_are_those_of_the_contract(void **state)
{
    (void)state;
    struct config *config = read_well(POIS);
    assert_string_equal(config->server.listen, "127.0.0.1:8080");
    assert_string_equal(config->server.admin, "127.0.0.1:8081");
    assert_int_equal(config->cache.max_bytes, 256 << 20);
    assert_true(config->server.workers >= 1);
    const struct space_settings *space = &config->sources.items[0]->space;
    assert_true(space->ttl_s == 300 && space->crs == CRS_LONLAT);
    assert_true(space->strategy == STRATEGY_COVERAGE && space->stale_if_error_s == 0);
    config_free(config);
}

static void values_take_units_groups_lists_and_relative_paths(void **state)
{
    (void)state;
    struct config *config = read_well(
        "cache_size: 2GiB\nlimits: {body_size: 1.5k}\nlimits.waiting: 7\n"
        "log_positions: Yes\naccess_log: logs/a\ncors_origins: []\nadmin_hosts: one\n" POIS
        "    ttl: 250ms\n    crs: planar\n    partition_by: [A, B]\n---\n");
    const struct source_config *pois = config->sources.items[0];
    assert_int_equal(config->cache.max_bytes, (size_t)2 << 30);
    assert_int_equal(config->server.limits.body_bytes, 1536);
    assert_int_equal(config->server.limits.waiting, 7);
    assert_true(config->server.log_positions && !config->server.cors_origins);
    assert_string_equal(config->server.access_log, "etc/logs/a");
    assert_string_equal(config->server.admin_hosts[0], "one");
    assert_true(pois->space.ttl_s == 0.25 && pois->backend.crs == CRS_PLANAR);
    assert_string_equal(pois->sharing.partition_by[1], "B");
    assert_null(pois->sharing.partition_by[2]);
    config_free(config);
}

static void the_environment_is_text_and_never_yaml(void **state)
{
    (void)state;
    setenv("NEARSIDE_TEST", "a: [b] ${C}", 1);
    struct config *config =
        read_well(POIS "    headers:\n      X-Key: <${NEARSIDE_TEST}> $${D} $5\n");
    assert_string_equal(header_list_get(config->sources.items[0]->backend.http.headers, "X-Key"),
                        "<a: [b] ${C}> ${D} $5");
    config_free(config);
}

static void a_mappings_own_keys_win_over_merged_ones(void **state)
{
    (void)state;
    struct config *config =
        read_well("collections:\n"
                  "  a: &a {backend: file, url: a.csv, ttl: 1, partition_by: [A]}\n"
                  "  b: {ttl: 2, <<: *a, partition_by: [B]}\n");
    const struct source_config *b = config->sources.items[1];
    assert_true(b->space.ttl_s == 2 && !b->sharing.partition_by[1]);
    assert_string_equal(b->backend.url, "etc/a.csv");
    config_free(config);
}

static void each_mistake_is_named_with_its_line(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {"\ncache-size: 1M\n",
         "etc/n.yaml:2: unknown key 'cache-size'; did you mean 'cache_size'?"},
        {POIS "    colour: red\n", ":5: unknown key 'colour'"},
        {"limits:\n  waitng: 1\n", ":2: unknown key 'limits.waitng'"},
        {"ttl: 5\n", ":1: unknown key 'ttl' here; it belongs in a collection"},
        {POIS "    ttl: 1\n    ttl: 2\n", ":6: 'ttl' was given before, on line 5"},
        {POIS "    ttl: 1,5\n", ":5: ttl: '1,5' is not a time"},
        {POIS "    ttl: -1\n", ":5: ttl: '-1' is not from 0 to"},
        {POIS "    ttl:\n", ":5: ttl: the value is missing"},
        {POIS "    ttl: [1]\n", ":5: ttl: expected one value, not a list"},
        {POIS "    crs: utm\n", "one of lonlat, planar"},
        {POIS "    partition_by: a b\n", ":2: collection 'pois': partition_by"},
        {"workers: 1.000\n", "not a whole number"},
        {"workers: 257\n", "from 0 to 256"},
        {"cache_size: 1e300\n", "cache_size"},
        {"listen: \"a\\0b\"\n", "NUL"},
        {"admin_token: ${NEARSIDE_NOT_SET}\n", ":1: admin_token: the environment variable"},
        {"admin_token: ${a b}\n", "${NAME}"},
        {"admin_token: short\n", "at least 16"},
        {"admin: '[::]:1'\n", "needs a bearer token"},
        {"tls: {key: a}\n", "both a certificate and a key"},
        {"cors_origins: https://a.test/\n", "no path"},
        {"collections:\n  a:\n    backend: file\n", ":2: 'a' needs the key 'url'"},
        {"collections:\n  - a\n", ":2: expected lines of the form"},
        {"collections:\n  a/b: {}\n", ":2: 'a/b' cannot name a collection"},
        {"routes:\n  api: {}\n", ":2: the route 'api' is not a path"},
        {"limits:\n\twaiting: 1\n", "not tabs"},
        {"workers:\u00a01\nlisten: a\n", "no-break space"},
        {"workers: 1\n---\nworkers: 2\n", ":3: a second YAML document"},
        {"a: [[[[[[[[[[[[[[[[[[[[", "nested more than 16"},
        {"limits: &a {<<: *a}\n", "too many merges"},
    };
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        assert_refused(cases[i][0], cases[i][1]);
    }
}

static void aliases_cannot_multiply_the_work_without_bound(void **state)
{
    (void)state;
    struct buffer yaml = {0};
    buffer_append_string(&yaml, "limits:\n  <<:\n  - &a0 {}\n");
    for (int i = 0; i < 14; i++) {
        buffer_printf(&yaml, "  - &a%d {<<: [*a%d,*a%d,*a%d,*a%d,*a%d,*a%d]}\n", i + 1, i, i, i, i,
                      i, i);
    }
    assert_refused(buffer_string(&yaml), "etc/n.yaml:");
    buffer_free(&yaml);
}

static bool have_one_identity(const char *first, const char *second)
{
    struct config *configs[] = {read_well(first), read_well(second)};
    struct buffer identities[2] = {0};
    for (size_t i = 0; i < 2; i++) {
        source_config_write_identity(&identities[i], configs[i]->sources.items[0]);
        config_free(configs[i]);
    }
    bool equal = text_equal(buffer_text(&identities[0]), buffer_text(&identities[1]));
    buffer_free(&identities[0]);
    buffer_free(&identities[1]);
    return equal;
}

static void a_source_changes_with_its_values_and_not_with_their_spelling(void **state)
{
    (void)state;
    assert_true(have_one_identity(POIS, "workers: 3\n" POIS "    ttl: 5m\n"));
    assert_false(have_one_identity(POIS, POIS "    ttl: 300.5\n"));
    assert_false(have_one_identity(POIS "    headers: {K: a}\n", POIS "    headers: {K: b}\n"));
}

static void no_two_rows_of_a_scope_share_a_key(void **state)
{
    (void)state;
    struct config config = {0};
    struct source_config sources[] = {{.is_route = false}, {.is_route = true}};
    struct scope scopes[] = {scope_of_config(&config), scope_of_source(&sources[0]),
                             scope_of_source(&sources[1])};
    for (size_t i = 0; i < 3; i++) {
        for (struct scope_row at = {0}, found; scope_next(&scopes[i], &at);) {
            assert_true(scope_find(&scopes[i], text_of(at.row->name), &found));
            assert_ptr_equal(found.row, at.row);
            assert_non_null(at.row->help);
        }
    }
}

static void only_loopback_addresses_count_as_loopback(void **state)
{
    (void)state;
    static const char *const texts[] = {"localhost:1", "127.9.9.9:0", "[::1]:65535",
                                        ":80",         "[::]:80",     "10.0.0.1:80"};
    static const char *const bad[] = {"80", "::1:80", "a.test:80", "127.0.0.1:65536", "[::1]"};
    union address address;
    for (size_t i = 0; i < sizeof texts / sizeof *texts; i++) {
        assert_true(address_parse(texts[i], &address, NULL));
        assert_int_equal(address_is_loopback(&address), i < 3);
    }
    for (size_t i = 0; i < sizeof bad / sizeof *bad; i++) {
        assert_false(address_parse(bad[i], &address, NULL));
    }
}

static void each_failed_allocation_gives_a_clean_error(void **state)
{
    (void)state;
    for (long number = 1, failed = true; failed; number++) {
        struct error error = {0};
        allocation_fail_at(number);
        struct config *config = try_reading("limits: {waiting: 3}\naccess_log: a\n" POIS
                                            "    headers: {K: v}\n    partition_by: [A, B]\n",
                                            &error);
        failed = allocation_failed();
        allocation_fail_at(0);
        assert_true(config ? config->server.limits.waiting == 3 : error.kind == ERROR_MEMORY);
        config_free(config);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_defaults_are_those_of_the_contract),
        cmocka_unit_test(values_take_units_groups_lists_and_relative_paths),
        cmocka_unit_test(the_environment_is_text_and_never_yaml),
        cmocka_unit_test(a_mappings_own_keys_win_over_merged_ones),
        cmocka_unit_test(each_mistake_is_named_with_its_line),
        cmocka_unit_test(aliases_cannot_multiply_the_work_without_bound),
        cmocka_unit_test(a_source_changes_with_its_values_and_not_with_their_spelling),
        cmocka_unit_test(no_two_rows_of_a_scope_share_a_key),
        cmocka_unit_test(only_loopback_addresses_count_as_loopback),
        cmocka_unit_test(each_failed_allocation_gives_a_clean_error),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
