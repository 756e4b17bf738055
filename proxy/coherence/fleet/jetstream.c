#include "proxy/coherence/fleet/jetstream.h"

#include "evr/base/json.h"
#include "evr/base/number.h"

#include <math.h>

#define NO_RESPONDERS 503

static bool read_count(struct text object, struct text pointer, uint64_t *count)
{
    return number_parse_count(json_pointer(object, pointer), count);
}

static bool is_string(struct text value, const char *string)
{
    return json_kind_of(value) == JSON_KIND_STRING &&
           json_compare_string(value, text_of(string)) == 0;
}

static bool refuse(struct text refusal, struct error *error)
{
    char storage[200];
    struct buffer cause = buffer_on(storage, sizeof storage);
    struct text description = json_member(refusal, TEXT("description"));
    if (json_kind_of(description) == JSON_KIND_STRING) {
        json_read_string(description, &cause);
    }
    const char *shown = buffer_string(&cause);
    error_format(error, ERROR_UNAVAILABLE, "JetStream says: %.200s", shown ? shown : "");
    buffer_free(&cause);
    return false;
}

bool jetstream_read_reply(const struct letter *letter, struct text *object, uint64_t *code,
                          struct error *error)
{
    *code = 0;
    if (letter->status == NO_RESPONDERS) {
        return error_set(error, ERROR_UNAVAILABLE, "JetStream is not running there");
    }
    if (!json_check(letter->data, object, NULL) || json_kind_of(*object) != JSON_KIND_OBJECT) {
        return error_set(error, ERROR_UNAVAILABLE, "JetStream's reply is not a JSON object");
    }
    struct text refusal = json_member(*object, TEXT("error"));
    if (!refusal.bytes) {
        return true;
    }
    if (!read_count(refusal, TEXT("/err_code"), code)) {
        *code = 0;
    }
    return refuse(refusal, error);
}

/* Copies a short string that has no escapes or spaces, and so is safe in a subject. */
static bool copy_word(struct text string, char word[JETSTREAM_NAME_SIZE])
{
    if (json_kind_of(string) != JSON_KIND_STRING || string.length <= 2 ||
        string.length - 2 >= JETSTREAM_NAME_SIZE) {
        return false;
    }
    memcpy(word, string.bytes + 1, string.length - 2);
    word[string.length - 2] = '\0';
    return !strpbrk(word, "\\ ");
}

/* In a pattern, * is any one word, and > is all that follow. */
static bool matches(struct text pattern, struct text subject)
{
    struct text wanted;
    struct text word;
    while (text_split(&pattern, '.', &wanted)) {
        if (!text_split(&subject, '.', &word)) {
            return false;
        }
        if (text_is(wanted, ">")) {
            return true;
        }
        if (!text_is(wanted, "*") && !text_equal(wanted, word)) {
            return false;
        }
    }
    return !text_split(&subject, '.', &word);
}

static bool takes_subject(struct text patterns, const char *subject)
{
    bool found = false;
    struct text string;
    for (struct json_cursor at = json_items(patterns); !found && json_next_item(&at, &string);) {
        char storage[200];
        struct buffer pattern = buffer_on(storage, sizeof storage);
        if (json_kind_of(string) == JSON_KIND_STRING) {
            json_read_string(string, &pattern);
            found = !pattern.failed && matches(buffer_text(&pattern), text_of(subject));
        }
        buffer_free(&pattern);
    }
    return found;
}

static bool check_config(struct text config, const char *subject, struct error *error)
{
    if (!takes_subject(json_member(config, TEXT("subjects")), subject)) {
        return error_set(error, ERROR_INVALID, "it does not take the subject %s", subject);
    }
    if (!is_string(json_member(config, TEXT("retention")), "limits")) {
        return error_set(error, ERROR_INVALID,
                         "its retention must be \"limits\", or not every proxy gets every update");
    }
    return is_string(json_member(config, TEXT("storage")), "file") ||
           error_set(error, ERROR_INVALID,
                     "its storage must be \"file\", or a restart loses acknowledged updates");
}

/* A replica that has never been heard has the age 0. */
static double read_age_s(struct text replica)
{
    uint64_t nanoseconds = 0;
    bool heard = read_count(replica, TEXT("/active"), &nanoseconds) && nanoseconds > 0;
    return heard ? (double)nanoseconds / 1e9 : INFINITY;
}

static uint64_t count_heard(struct text replicas, double within_s)
{
    uint64_t count = 0;
    struct text replica;
    for (struct json_cursor at = json_items(replicas); json_next_item(&at, &replica);) {
        count += read_age_s(replica) <= within_s;
    }
    return count;
}

/* The list leaves out the leader, which makes a majority with half of all the copies. */
static double find_majority_age_s(struct text replicas, uint64_t copies)
{
    double least_s = copies > 1 ? INFINITY : 0;
    struct text replica;
    for (struct json_cursor at = json_items(replicas); json_next_item(&at, &replica);) {
        double age_s = read_age_s(replica);
        if (age_s < least_s && count_heard(replicas, age_s) >= copies / 2) {
            least_s = age_s;
        }
    }
    return least_s;
}

bool jetstream_read_state(struct text object, const char *subject, struct jetstream_state *state,
                          struct error *error)
{
    uint64_t messages = 0;
    uint64_t copies = 0;
    if (!copy_word(json_member(object, TEXT("created")), state->created) ||
        !read_count(object, TEXT("/config/num_replicas"), &copies) ||
        !read_count(object, TEXT("/state/messages"), &messages) ||
        !read_count(object, TEXT("/state/first_seq"), &state->first) ||
        !read_count(object, TEXT("/state/last_seq"), &state->last)) {
        return error_set(error, ERROR_UNAVAILABLE, "its description is incomplete");
    }
    if (!check_config(json_member(object, TEXT("config")), subject, error)) {
        return false;
    }
    state->has_holes = state->first > 0 && state->first + messages <= state->last;
    state->age_s = find_majority_age_s(json_pointer(object, TEXT("/cluster/replicas")), copies);
    /* During an election any replica answers, also one that is behind. */
    struct text leader = json_pointer(object, TEXT("/cluster/leader"));
    return ((copies <= 1 || leader.length > 2) && isfinite(state->age_s)) ||
           error_set(error, ERROR_UNAVAILABLE, "it has no leader");
}

bool jetstream_read_name(struct text object, char name[JETSTREAM_NAME_SIZE], struct error *error)
{
    if (copy_word(json_member(object, TEXT("name")), name)) {
        return true;
    }
    name[0] = '\0';
    return error_set(error, ERROR_UNAVAILABLE, "a consumer's description has no name");
}
