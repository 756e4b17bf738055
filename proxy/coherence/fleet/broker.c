#include "proxy/coherence/fleet/broker.h"

#include "evr/base/array.h"
#include "evr/base/number.h"
#include "evr/base/random.h"
#include "proxy/coherence/fleet/dial.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <uv.h>

#define FIRST_RETRY_S 0.1
#define LONGEST_RETRY_S 2.0
#define STEADY_CONNECTION_NS 5000000000U
#define ID_HEADER "Nats-Msg-Id"
#define DEADLINE_HEADER "Nearside-Deadline"

struct message_list {
    natsMsg **items;
    size_t count;
    size_t capacity;
};

struct broker {
    const struct fleet_settings *settings;
    void (*wake)(void *context);
    void *context;
    char inbox[48]; /* begins the subject of each reply, up to the token */
    struct random random;
    uv_thread_t thread;

    uv_mutex_t lock; /* guards the rest */
    uv_cond_t changed;
    struct broker_news news;
    struct message_list outgoing;
    bool suspect; /* some connection has closed, perhaps an earlier one */
    bool moving_on;
    bool closing;
};

static void raise_flag(struct broker *broker, bool *flag)
{
    uv_mutex_lock(&broker->lock);
    *flag = true;
    uv_cond_signal(&broker->changed);
    uv_mutex_unlock(&broker->lock);
}

static void tell_trouble(struct broker *broker, const struct error *error)
{
    uv_mutex_lock(&broker->lock);
    broker->news.trouble = *error;
    uv_mutex_unlock(&broker->lock);
    broker->wake(broker->context);
}

static struct text read_header(natsMsg *message, const char *name)
{
    const char *value = NULL;
    return text_of(natsMsgHeader_Get(message, name, &value) == NATS_OK ? value : NULL);
}

static struct letter *read_delivery(natsMsg *message, struct letter *draft)
{
    jsMsgMetaData *place = NULL;
    if (natsMsg_GetMetaData(&place, message) != NATS_OK) {
        return NULL;
    }
    uint64_t deadline_ms = 0;
    draft->consumer = text_of(place->Consumer);
    draft->sequence = place->Sequence.Stream;
    draft->delivery = place->Sequence.Consumer;
    draft->stored_ns = place->Timestamp;
    draft->id = read_header(message, ID_HEADER);
    draft->overdue = number_parse_count(read_header(message, DEADLINE_HEADER), &deadline_ms) &&
                     (uint64_t)place->Timestamp / 1000000 > deadline_ms;
    struct letter *letter = letter_copy(draft);
    jsMsgMetaData_Destroy(place);
    return letter;
}

/* A message of the stream comes to the inbox too, but under its own subject. */
static struct letter *read_letter(const struct broker *broker, natsMsg *message)
{
    const char *subject = natsMsg_GetSubject(message);
    const char *data = natsMsg_GetData(message);
    struct letter draft = {.data = {data ? data : "", (size_t)natsMsg_GetDataLength(message)},
                           .subject = text_of(subject)};
    size_t prefix = strlen(broker->inbox);
    if (strncmp(subject, broker->inbox, prefix) != 0) {
        return read_delivery(message, &draft);
    }
    uint64_t status = 0;
    draft.token = text_of(subject + prefix);
    draft.status =
        number_parse_count(read_header(message, "Status"), &status) ? (unsigned)status : 0;
    return letter_copy(&draft);
}

static void on_message(natsConnection *connection, natsSubscription *subscription, natsMsg *message,
                       void *context)
{
    (void)connection;
    (void)subscription;
    struct broker *broker = context;
    struct letter *letter = read_letter(broker, message);
    natsMsg_Destroy(message);
    if (letter) {
        uv_mutex_lock(&broker->lock);
        letter_list_push(&broker->news.letters, letter);
        uv_mutex_unlock(&broker->lock);
        broker->wake(broker->context);
    }
}

static void on_closed(natsConnection *connection, void *context)
{
    (void)connection;
    struct broker *broker = context;
    raise_flag(broker, &broker->suspect);
}

/* Mostly a subject that the user may not use. */
static void on_error(natsConnection *connection, natsSubscription *subscription, natsStatus status,
                     void *context)
{
    (void)subscription;
    const char *cause = NULL;
    struct error error;
    natsConnection_GetLastError(connection, &cause);
    error_format(&error, ERROR_UNAVAILABLE, "NATS: %.300s",
                 cause && *cause ? cause : natsStatus_GetText(status));
    tell_trouble(context, &error);
}

static void free_messages(struct message_list *list)
{
    for (size_t i = 0; i < list->count; i++) {
        natsMsg_Destroy(list->items[i]);
    }
    free(list->items);
    *list = (struct message_list){0};
}

static void set_connection(struct broker *broker, natsConnection *connection)
{
    int64_t max_payload = connection ? natsConnection_GetMaxPayload(connection) : 0;
    uv_mutex_lock(&broker->lock);
    broker->news.connected = connection != NULL;
    if (connection) {
        broker->news.connections++;
        broker->news.max_payload = (size_t)max_payload;
    }
    broker->moving_on = false;
    free_messages(&broker->outgoing);
    uv_mutex_unlock(&broker->lock);
    broker->wake(broker->context);
}

/* Waits for something to do. False if the connection is to be given up. */
static bool take_outgoing(struct broker *broker, struct message_list *list)
{
    uv_mutex_lock(&broker->lock);
    while (broker->outgoing.count == 0 && !broker->suspect && !broker->moving_on &&
           !broker->closing) {
        uv_cond_wait(&broker->changed, &broker->lock);
    }
    *list = broker->outgoing;
    broker->outgoing = (struct message_list){0};
    broker->suspect = false;
    bool stays = !broker->moving_on && !broker->closing;
    uv_mutex_unlock(&broker->lock);
    return stays;
}

static void write_until_lost(struct broker *broker, natsConnection *connection)
{
    for (bool works = true; works;) {
        struct message_list list;
        works = take_outgoing(broker, &list) && !natsConnection_IsClosed(connection);
        for (size_t i = 0; works && i < list.count; i++) {
            natsStatus status = natsConnection_PublishMsg(connection, list.items[i]);
            works = status == NATS_OK || status == NATS_MAX_PAYLOAD;
        }
        free_messages(&list);
    }
}

static void visit_server(struct broker *broker, const char *url)
{
    struct error error;
    char replies[sizeof broker->inbox + 1];
    snprintf(replies, sizeof replies, "%s>", broker->inbox);
    natsConnection *connection = NULL;
    natsSubscription *subscription = NULL;
    natsOptions *options = dial_options(broker->settings, url, &error);
    if (options && dial_check(natsOptions_SetClosedCB(options, on_closed, broker), url, &error) &&
        dial_check(natsOptions_SetErrorHandler(options, on_error, broker), url, &error) &&
        dial_check(natsConnection_Connect(&connection, options), url, &error) &&
        dial_check(natsConnection_Subscribe(&subscription, connection, replies, on_message, broker),
                   url, &error)) {
        set_connection(broker, connection);
        write_until_lost(broker, connection);
        set_connection(broker, NULL);
        error_format(&error, ERROR_UNAVAILABLE, "%s: the connection has ended", url);
    }
    tell_trouble(broker, &error);
    natsConnection_Close(connection);
    natsSubscription_Destroy(subscription);
    natsConnection_Destroy(connection);
    natsOptions_Destroy(options);
}

/* False once the broker is closing. */
static bool rest(struct broker *broker, double seconds)
{
    uint64_t end = uv_hrtime() + (uint64_t)(seconds * 1e9);
    uv_mutex_lock(&broker->lock);
    for (uint64_t now; !broker->closing && (now = uv_hrtime()) < end;) {
        (void)uv_cond_timedwait(&broker->changed, &broker->lock, end - now);
    }
    bool goes_on = !broker->closing;
    uv_mutex_unlock(&broker->lock);
    return goes_on;
}

/* The random start and delays keep a thousand proxies from arriving at one server at once. */
static void run(void *context)
{
    struct broker *broker = context;
    const char *const *urls = broker->settings->nats;
    size_t count = 1;
    while (urls[count]) {
        count++;
    }
    size_t next = random_below(&broker->random, count);
    double retry_s = 0;
    while (rest(broker, random_between(&broker->random, 0.5, 1) * retry_s / (double)count)) {
        uint64_t began = uv_hrtime();
        visit_server(broker, urls[next++ % count]);
        bool was_steady = uv_hrtime() - began > STEADY_CONNECTION_NS;
        retry_s =
            was_steady ? FIRST_RETRY_S : fmin(fmax(2 * retry_s, FIRST_RETRY_S), LONGEST_RETRY_S);
    }
}

/*
 * The library's threads may call back until it has closed. But if version 3.4 is closed when the
 * process exits, and has used TLS, it frees a list that belongs to OpenSSL, whose own exit handler
 * then crashes. So it is left open, and idle.
 */
static void quieten_library(void)
{
    nats_CloseAndWait(0);
    nats_Open(-1);
}

static void free_broker(struct broker *broker)
{
    quieten_library();
    letter_list_free(&broker->news.letters);
    uv_cond_destroy(&broker->changed);
    uv_mutex_destroy(&broker->lock);
    free(broker);
}

static bool start_thread(struct broker *broker, struct error *error)
{
    natsOptions *trial = dial_options(broker->settings, broker->settings->nats[0], error);
    if (!trial) {
        error->kind = ERROR_INVALID;
        return false;
    }
    natsOptions_Destroy(trial);
    int status = uv_thread_create(&broker->thread, run, broker);
    return status == 0 ||
           error_set(error, ERROR_SYSTEM, "no thread for the fleet: %s", uv_strerror(status));
}

struct broker *broker_open(const struct fleet_settings *settings, uint64_t seed,
                           void (*wake)(void *context), void *context, struct error *error)
{
    struct broker *broker = calloc(1, sizeof *broker);
    if (!broker || uv_mutex_init(&broker->lock) != 0 || uv_cond_init(&broker->changed) != 0) {
        free(broker);
        error_memory(error);
        return NULL;
    }
    broker->settings = settings;
    broker->wake = wake;
    broker->context = context;
    broker->random.state = seed;
    snprintf(broker->inbox, sizeof broker->inbox, "_INBOX.%016" PRIx64 ".",
             random_next(&broker->random));
    if (!start_thread(broker, error)) {
        free_broker(broker);
        return NULL;
    }
    return broker;
}

void broker_close(struct broker *broker)
{
    raise_flag(broker, &broker->closing);
    uv_thread_join(&broker->thread);
    free_broker(broker);
}

static natsMsg *make_message(const struct broker *broker, const struct broker_request *request)
{
    char reply[160];
    char deadline[24];
    snprintf(reply, sizeof reply, "%s%s", broker->inbox, request->token);
    snprintf(deadline, sizeof deadline, "%" PRIu64, request->deadline_ms);
    natsMsg *message = NULL;
    if (natsMsg_Create(&message, request->subject, reply, request->data.bytes,
                       (int)request->data.length) == NATS_OK &&
        (!request->id || (natsMsgHeader_Set(message, ID_HEADER, request->id) == NATS_OK &&
                          natsMsgHeader_Set(message, DEADLINE_HEADER, deadline) == NATS_OK))) {
        return message;
    }
    natsMsg_Destroy(message);
    return NULL;
}

void broker_send(struct broker *broker, const struct broker_request *request)
{
    natsMsg *message = make_message(broker, request);
    uv_mutex_lock(&broker->lock);
    bool queued = message && broker->news.connected && array_push(&broker->outgoing, message);
    uv_cond_signal(&broker->changed);
    uv_mutex_unlock(&broker->lock);
    if (!queued) {
        natsMsg_Destroy(message);
    }
}

struct broker_news broker_take_news(struct broker *broker)
{
    uv_mutex_lock(&broker->lock);
    struct broker_news news = broker->news;
    broker->news.letters = (struct letter_list){0};
    broker->news.trouble.kind = ERROR_NONE;
    uv_mutex_unlock(&broker->lock);
    return news;
}

void broker_move_on(struct broker *broker)
{
    raise_flag(broker, &broker->moving_on);
}
