/* The link against a model of JetStream that loses, delays and expires what a real one may. */
#include "proxy/coherence/fleet/link.h"

#include "evr/base/array.h"
#include "evr/base/json.h"
#include "evr/base/number.h"
#include "evr/base/random.h"
#include "tests/unit/support/unit.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>

#define STEP_S 0.1
#define STORMY_STEPS 3000
#define CALM_STEPS 300
#define MOST_MESSAGES (STORMY_STEPS + 1)

static const struct fleet_settings settings = {
    .stream = "S", .subject = "a.b", .create = true, .retention_s = 60, .heartbeat_s = 1};

struct model {
    struct link link;
    struct random random;
    double now;
    double loss; /* the chance of losing a request or a letter */
    struct letter_list wire;

    uint64_t first;
    uint64_t last;
    double stored[MOST_MESSAGES + 1];
    uint64_t consumers;
    bool has_consumer;
    uint64_t next_sequence;
    uint64_t deliveries;
    uint64_t credit;

    uint64_t accounted; /* every message up to this one was applied, or covered by a skip */
    bool skipped;       /* during the letter in hand */
    size_t skips;
    double confirmed;
};

static bool happens(struct model *model, double chance)
{
    return random_between(&model->random, 0, 1) < chance;
}

static void post(struct model *model, struct letter draft)
{
    if (!happens(model, model->loss)) {
        struct letter *letter = letter_copy(&draft);
        require(letter);
        letter_list_push(&model->wire, letter);
    }
}

static uint64_t read_count(struct text object, struct text pointer)
{
    uint64_t count = 0;
    require(number_parse_count(json_pointer(object, pointer), &count));
    return count;
}

static void describe(char *out, size_t size, uint64_t first, uint64_t last, const char *config,
                     const char *cluster)
{
    snprintf(out, size,
             "{\"created\":\"then\",\"config\":{%s,\"retention\":\"limits\",\"storage\":\"file\"},"
             "\"state\":{\"messages\":%" PRIu64 ",\"first_seq\":%" PRIu64 ",\"last_seq\":%" PRIu64
             "},\"cluster\":{%s}}",
             config, last + 1 - first, first, last, cluster);
}

static void serve(void *context, const struct broker_request *request)
{
    struct model *model = context;
    char reply[400] = "";
    char pull[64];
    snprintf(pull, sizeof pull, "$JS.API.CONSUMER.MSG.NEXT.S.c%" PRIu64, model->consumers);
    unsigned status = 0;
    if (happens(model, model->loss)) {
        return;
    }
    if (strcmp(request->subject, "$JS.API.STREAM.INFO.S") == 0) {
        describe(reply, sizeof reply, model->first, model->last,
                 "\"subjects\":[\"a.b\"],\"num_replicas\":1", "");
    } else if (strcmp(request->subject, "$JS.API.CONSUMER.CREATE.S") == 0) {
        snprintf(reply, sizeof reply, "{\"name\":\"c%" PRIu64 "\"}", ++model->consumers);
        model->has_consumer = true;
        model->next_sequence = read_count(request->data, TEXT("/config/opt_start_seq"));
        model->deliveries = model->credit = 0;
    } else if (model->has_consumer && strcmp(request->subject, pull) == 0) {
        model->credit = read_count(request->data, TEXT("/batch"));
        status = 408;
    } else {
        return;
    }
    post(model, (struct letter){
                    .token = text_of(request->token), .data = text_of(reply), .status = status});
}

static void deliver(struct model *model)
{
    char name[24];
    snprintf(name, sizeof name, "c%" PRIu64, model->consumers);
    if (model->next_sequence < model->first) {
        model->next_sequence = model->first;
    }
    for (; model->has_consumer && model->credit > 0 && model->next_sequence <= model->last;
         model->credit--) {
        uint64_t sequence = model->next_sequence++;
        post(model, (struct letter){.consumer = text_of(name),
                                    .sequence = sequence,
                                    .delivery = ++model->deliveries,
                                    .stored_ns = (int64_t)(model->stored[sequence] * 1e9)});
    }
}

static void skip_messages(void *context, const char *cause)
{
    (void)cause;
    struct model *model = context;
    model->skipped = true;
    model->skips++;
}

static void confirm(void *context, double time)
{
    struct model *model = context;
    model->confirmed = fmax(model->confirmed, time);
}

static void complain(void *context, const struct error *error)
{
    (void)context;
    fail_msg("%s", error->message);
}

static void take_letter(struct model *model, struct letter *letter)
{
    model->skipped = false;
    bool is_next = link_receive(&model->link, letter, model->now);
    if (model->skipped) {
        model->accounted = model->link.received;
    } else if (is_next) {
        assert_int_equal(letter->sequence, ++model->accounted);
    }
    free(letter);
    link_settle(&model->link);
    if (model->accounted < model->last) {
        assert_true(model->stored[model->accounted + 1] >= model->confirmed);
    }
}

static void step(struct model *model, int number, bool listens)
{
    model->now += STEP_S;
    deliver(model);
    if (number % 10 == 0) {
        link_tick(&model->link, model->now);
    }
    for (size_t left = listens ? model->wire.count : 0; left > 0; left--) {
        take_letter(model, letter_list_pop(&model->wire));
    }
}

static void stay_calm(struct model *model)
{
    model->loss = 0;
    for (int i = 0; i < CALM_STEPS; i++) {
        step(model, i, true);
    }
    assert_int_equal(model->accounted, model->last);
    assert_true(model->now - model->confirmed < 1.5);
}

/* Returns the number of skips. */
static size_t weather_storm(uint64_t seed, uint64_t retained)
{
    static const struct link_hooks hooks = {serve, skip_messages, confirm, complain};
    struct model model = {.random = {seed}, .now = 1000, .first = 1};
    model.link = (struct link){.settings = &settings, .hooks = &hooks, .context = &model};
    stay_calm(&model);
    assert_int_equal(model.consumers, 1);
    model.loss = 0.1;
    bool listens = true;
    for (int i = 0; i < STORMY_STEPS; i++) {
        if (happens(&model, 0.3)) {
            model.stored[++model.last] = model.now + STEP_S / 2;
            model.first = model.last > retained ? model.last - retained + 1 : 1;
        }
        model.has_consumer &= !happens(&model, 0.01);
        listens ^= happens(&model, listens ? 0.01 : 0.03);
        step(&model, i, listens);
    }
    stay_calm(&model);
    letter_list_free(&model.wire);
    return model.skips;
}

static void losses_and_pauses_are_caught_up_in_order_without_a_skip(void **state)
{
    (void)state;
    for (uint64_t seed = 1; seed <= 20; seed++) {
        assert_int_equal(weather_storm(seed, MOST_MESSAGES), 0);
    }
}

static void no_message_expires_unseen_without_a_skip(void **state)
{
    (void)state;
    for (uint64_t seed = 1; seed <= 20; seed++) {
        assert_true(weather_storm(seed, 5) > 0);
    }
}

/* -1 if the description is refused. */
static double read_age_s(const char *config, const char *cluster)
{
    char description[400];
    struct jetstream_state state;
    struct error error;
    describe(description, sizeof description, 1, 1, config, cluster);
    return jetstream_read_state(text_of(description), "a.b", &state, &error) ? state.age_s : -1;
}

static void a_reply_is_as_old_as_the_leaders_last_word_from_a_majority(void **state)
{
    (void)state;
    const char *three = "\"subjects\":[\"a.b\"],\"num_replicas\":3";
    const char *five = "\"subjects\":[\"a.b\"],\"num_replicas\":5";
    const char *two_heard = "\"leader\":\"n\",\"replicas\":[{\"active\":7000000000},"
                            "{\"active\":0},{\"active\":2000000000}]";
    assert_true(read_age_s(three, two_heard) == 2);
    assert_true(read_age_s(five, two_heard) == 7);
    assert_true(read_age_s(five, "\"leader\":\"n\",\"replicas\":[{\"active\":1}]") == -1);
    assert_true(read_age_s(three, "\"replicas\":[{\"active\":1},{\"active\":1}]") == -1);
}

static void wildcards_match_whole_words(void **state)
{
    (void)state;
    const struct {
        const char *pattern;
        bool matches;
    } cases[] = {{"a.b", true},    {"*.b", true},    {"a.>", true}, {">", true},    {"a", false},
                 {"a.b.>", false}, {"a.b.*", false}, {"*", false},  {"a.bc", false}};
    for (size_t i = 0; i < ARRAY_LENGTH(cases); i++) {
        char config[80];
        snprintf(config, sizeof config, "\"subjects\":[\"%s\"],\"num_replicas\":1",
                 cases[i].pattern);
        assert_int_equal(read_age_s(config, "") == 0, cases[i].matches);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(losses_and_pauses_are_caught_up_in_order_without_a_skip),
        cmocka_unit_test(no_message_expires_unseen_without_a_skip),
        cmocka_unit_test(a_reply_is_as_old_as_the_leaders_last_word_from_a_majority),
        cmocka_unit_test(wildcards_match_whole_words),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
