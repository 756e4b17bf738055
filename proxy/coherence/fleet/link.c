#include "proxy/coherence/fleet/link.h"

#include "evr/base/number.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>

#define DEFAULT_REPLICAS 3
/* Twice the longest fleet.timeout, within which a message may be sent again. */
#define DUPLICATE_WINDOW_S 120.0
#define PULL_EXPIRED 408

/* A token is a word and three numbers. The first is the epoch in which the request was made. */
struct token {
    struct text kind;
    uint64_t epoch;
    uint64_t first;
    uint64_t second;
};

static uint64_t nanoseconds(double seconds)
{
    return (uint64_t)(seconds * 1e9);
}

/* How long a request that may have been lost is waited for. */
static double patience_s(const struct link *link)
{
    return fmax(2 * link->settings->heartbeat_s, 1);
}

static void call(struct link *link, const char *method, const char *consumer, struct token token,
                 const char *body)
{
    char subject[256];
    char written[96];
    snprintf(subject, sizeof subject, "$JS.API.%s.%s%s%s", method, link->settings->stream,
             consumer ? "." : "", consumer ? consumer : "");
    snprintf(written, sizeof written, "%s.%" PRIu64 ".%" PRIu64 ".%" PRIu64, token.kind.bytes,
             link->epoch, token.first, token.second);
    link->hooks->send(
        link->context,
        &(struct broker_request){.subject = subject, .token = written, .data = text_of(body)});
}

static bool read_number(struct text *rest, uint64_t *number)
{
    struct text digits;
    return text_split(rest, '.', &digits) && number_parse_count(digits, number);
}

static bool read_token(struct text rest, struct token *token)
{
    return text_split(&rest, '.', &token->kind) && read_number(&rest, &token->epoch) &&
           read_number(&rest, &token->first) && read_number(&rest, &token->second);
}

static void complain(struct link *link, struct error *error)
{
    error_prefix(error, "stream %s", link->settings->stream);
    link->hooks->complain(link->context, error);
}

static void ask_state(struct link *link, double now)
{
    struct token token = {TEXT("state"), .first = (uint64_t)(now * 1e6), .second = link->received};
    call(link, "STREAM.INFO", NULL, token, "");
}

static void create_stream(struct link *link, double now)
{
    const struct fleet_settings *settings = link->settings;
    size_t replicas = settings->replicas ? settings->replicas : link->alone ? 1 : DEFAULT_REPLICAS;
    char body[640];
    snprintf(body, sizeof body,
             "{\"name\":\"%s\",\"subjects\":[\"%s\"],\"retention\":\"limits\",\"storage\":\"file\","
             "\"discard\":\"old\",\"num_replicas\":%zu,\"max_age\":%" PRIu64
             ",\"duplicate_window\":%" PRIu64 "}",
             settings->stream, settings->subject, replicas, nanoseconds(settings->retention_s),
             nanoseconds(fmin(settings->retention_s, DUPLICATE_WINDOW_S)));
    link->next_creation = now + patience_s(link);
    call(link, "STREAM.CREATE", NULL, (struct token){.kind = TEXT("stream")}, body);
}

/*
 * It begins with the last message received, to see that this is still the same one. The broker
 * removes a consumer that nobody pulls from, so the old one needs no deleting.
 */
static void replace_consumer(struct link *link, double now)
{
    char body[400];
    snprintf(body, sizeof body,
             "{\"stream_name\":\"%s\",\"config\":{\"deliver_policy\":\"by_start_sequence\","
             "\"opt_start_seq\":%" PRIu64 ",\"ack_policy\":\"none\",\"num_replicas\":1,"
             "\"mem_storage\":true,\"inactive_threshold\":%" PRIu64 "}}",
             link->settings->stream, link->received > 0 ? link->received : 1,
             nanoseconds(5 * patience_s(link)));
    link->consumer.name[0] = '\0';
    link->consumer.next_request = now + patience_s(link);
    call(link, "CONSUMER.CREATE", NULL, (struct token){.kind = TEXT("consumer")}, body);
}

/* Each heartbeat's pull outlasts the next heartbeat, so that one is always waiting. */
static void pull(struct link *link, uint64_t count)
{
    char body[80];
    snprintf(body, sizeof body, "{\"batch\":%" PRIu64 ",\"expires\":%" PRIu64 "}",
             count < LINK_WINDOW ? count : LINK_WINDOW,
             nanoseconds(1.75 * link->settings->heartbeat_s));
    link->consumer.unreplaced = 0;
    call(link, "CONSUMER.MSG.NEXT", link->consumer.name,
         (struct token){TEXT("pull"), .first = link->consumer.number}, body);
}

/* Goes on from the stream's end. */
static void join(struct link *link, const struct jetstream_state *state, double now)
{
    memcpy(link->created, state->created, sizeof link->created);
    link->epoch++;
    link->received = link->last = state->last;
    link->received_stored_ns = 0;
    link->seemed_rewound = false;
    link->goal.sequence = 0;
    link->consumer.stalls = 0;
    replace_consumer(link, now);
}

/* Why the link cannot go on from where it is, or NULL. */
static const char *find_break(const struct link *link, const struct jetstream_state *state,
                              bool rewound)
{
    if (strcmp(state->created, link->created) != 0) {
        return "the stream was recreated";
    }
    if (rewound && link->seemed_rewound) {
        return "the stream has lost messages";
    }
    if (state->first > link->received + 1) {
        return "the stream has moved past this proxy";
    }
    if (state->has_holes && link->consumer.stalls > 1) {
        return "messages were removed from the stream";
    }
    return NULL;
}

static void aim_at(struct link *link, uint64_t sequence, double time, double now)
{
    link->last = sequence > link->last ? sequence : link->last;
    if (sequence <= link->received) {
        link->hooks->confirm(link->context, time);
    } else if (link->goal.sequence <= link->received) {
        link_settle(link);
        link->goal.sequence = sequence;
        link->goal.time = time;
        link->consumer.progressed = now;
    }
}

static void take_state(struct link *link, const struct jetstream_state *state, struct token token,
                       double now)
{
    /* A new leader can be behind for a moment, so once is not enough. */
    bool rewound = state->last < token.second;
    const char *cause = find_break(link, state, rewound);
    if (cause) {
        bool was_joined = link->created[0] != '\0';
        join(link, state, now);
        if (was_joined) {
            link->hooks->skip(link->context, cause);
        }
    } else if (rewound) {
        link->seemed_rewound = true;
        replace_consumer(link, now);
        return;
    }
    link->seemed_rewound = false;
    link->has_stream = true;
    aim_at(link, state->last, fmin((double)token.first / 1e6, now) - state->age_s, now);
}

static void hear_state(struct link *link, const struct letter *letter, struct token token,
                       double now)
{
    struct text object;
    uint64_t code = 0;
    struct error error;
    struct jetstream_state state;
    if (token.first <= link->last_asked_us) {
        return;
    }
    if (jetstream_read_reply(letter, &object, &code, &error) &&
        jetstream_read_state(object, link->settings->subject, &state, &error)) {
        link->last_asked_us = token.first;
        take_state(link, &state, token, now);
        return;
    }
    if (code == JETSTREAM_NO_STREAM || error.kind == ERROR_INVALID) {
        link->has_stream = false;
    }
    if (code != JETSTREAM_NO_STREAM || !link->settings->create) {
        complain(link, &error);
    } else if (now >= link->next_creation) {
        create_stream(link, now);
    }
}

static void hear_stream(struct link *link, const struct letter *letter, double now)
{
    struct text object;
    uint64_t code = 0;
    struct error error;
    if (jetstream_read_reply(letter, &object, &code, &error)) {
        link->alone = false;
        ask_state(link, now);
    } else if (code == JETSTREAM_NOT_CLUSTERED && link->settings->replicas == 0 && !link->alone) {
        link->alone = true;
        create_stream(link, now);
    } else {
        error_prefix(&error, "it cannot be created");
        complain(link, &error);
    }
}

static void hear_consumer(struct link *link, const struct letter *letter, double now)
{
    struct text object;
    uint64_t code = 0;
    struct error error;
    if (link->consumer.name[0]) {
        return;
    }
    if (!jetstream_read_reply(letter, &object, &code, &error) ||
        !jetstream_read_name(object, link->consumer.name, &error)) {
        error_prefix(&error, "it cannot be read");
        complain(link, &error);
        return;
    }
    link->consumer.number++;
    link->consumer.delivered = 0;
    link->consumer.heard = link->consumer.progressed = now;
    pull(link, LINK_WINDOW);
}

static void hear_reply(struct link *link, const struct letter *letter, double now)
{
    struct token token;
    if (!read_token(letter->token, &token) || token.epoch != link->epoch) {
        return;
    }
    if (text_is(token.kind, "state")) {
        hear_state(link, letter, token, now);
    } else if (text_is(token.kind, "stream")) {
        hear_stream(link, letter, now);
    } else if (text_is(token.kind, "consumer")) {
        hear_consumer(link, letter, now);
    } else if (token.first == link->consumer.number && letter->status == PULL_EXPIRED) {
        link->consumer.heard = now;
    }
}

/* A stream that is restored from a backup keeps its name and its date, and uses numbers again. */
static void check_repeat(struct link *link, const struct letter *letter)
{
    if (link->received_stored_ns != 0 && link->received_stored_ns != letter->stored_ns) {
        link->hooks->skip(link->context, "the stream's history has changed");
    }
    link->received_stored_ns = letter->stored_ns;
}

static bool hear_delivery(struct link *link, const struct letter *letter, double now)
{
    if (!link->consumer.name[0] || !text_is(letter->consumer, link->consumer.name)) {
        return false;
    }
    if (letter->delivery != ++link->consumer.delivered) {
        replace_consumer(link, now); /* one was lost on the way, and is still in the stream */
        return false;
    }
    link->consumer.unreplaced++;
    link->consumer.heard = link->consumer.progressed = now;
    if (letter->sequence == link->received) {
        check_repeat(link, letter);
    }
    if (letter->sequence <= link->received) {
        return false;
    }
    if (letter->sequence > link->received + 1) {
        link->hooks->skip(link->context, "the stream has moved past this proxy");
    }
    link->received = letter->sequence;
    link->received_stored_ns = letter->stored_ns;
    link->last = link->received > link->last ? link->received : link->last;
    link->consumer.stalls = 0;
    return true;
}

bool link_receive(struct link *link, const struct letter *letter, double now)
{
    if (letter->token.bytes) {
        hear_reply(link, letter, now);
        return false;
    }
    return hear_delivery(link, letter, now);
}

void link_settle(struct link *link)
{
    if (link->goal.sequence > 0 && link->goal.sequence <= link->received) {
        link->goal.sequence = 0;
        link->hooks->confirm(link->context, link->goal.time);
    }
    if (link->consumer.name[0] && !link->congested &&
        link->consumer.unreplaced >= LINK_WINDOW / 2) {
        pull(link, link->consumer.unreplaced);
    }
}

static void tend_consumer(struct link *link, double now)
{
    bool is_behind = link->goal.sequence > link->received;
    if (!link->consumer.name[0]) {
        if (now >= link->consumer.next_request) {
            replace_consumer(link, now);
        }
    } else if (link->congested) {
        link->consumer.heard = link->consumer.progressed = now;
    } else if (is_behind && now - link->consumer.progressed > patience_s(link)) {
        link->consumer.stalls++;
        replace_consumer(link, now);
    } else if (now - link->consumer.heard > 2 * patience_s(link)) {
        replace_consumer(link, now);
    } else {
        pull(link, LINK_WINDOW);
    }
}

void link_tick(struct link *link, double now)
{
    ask_state(link, now);
    if (link->has_stream) {
        tend_consumer(link, now);
    }
}
