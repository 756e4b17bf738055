#include "sim/replay/replay.h"

#include "evr/base/array.h"
#include "evr/base/json.h"
#include "evr/base/number.h"
#include "sim/replay/cache_status.h"
#include "upstream/http/client.h"
#include "upstream/http/url.h"

#include <stdlib.h>

/* When this many have failed before a server has answered at all, nobody is there. */
#define FAILURES_TO_GIVE_UP 10

struct server {
    const char *role;
    const char *url;
    struct http_site *site;
    bool has_answered;
    size_t failures;
};

struct replay {
    const struct trace *trace;
    const struct replay_settings *settings;
    struct replay_result *result;
    struct server proxy;
    struct server verifier;
    uv_loop_t loop;
    uv_timer_t timer;
    uv_signal_t interrupt;
    struct http_client *client;
    uint64_t started_ns;
    size_t next;       /* the step to send next */
    double next_due_s; /* its time in the trace, with long gaps cut */
    size_t open;
    bool out_of_memory;
};

/* One step under way: at the proxy, and then at the verifier. */
struct exchange {
    struct replay *replay;
    const struct trace_step *step;
    uint64_t sent_ns;
    struct buffer answer; /* the proxy's */
};

typedef void reply_handler(void *context, struct http_response *response,
                           const struct error *error);

static void advance(struct replay *replay);

static double seconds_since(uint64_t then_ns)
{
    return (double)(uv_hrtime() - then_ns) / 1e9;
}

static void run_out_of_memory(struct replay *replay)
{
    replay->out_of_memory = true;
    replay->result->cut_short = "out of memory";
}

static void record(struct replay *replay, struct latencies *latencies, double seconds)
{
    if (!array_push(latencies, seconds * 1000)) {
        run_out_of_memory(replay);
    }
}

static void write_url(struct buffer *url, const struct exchange *exchange, struct text base)
{
    const struct replay *replay = exchange->replay;
    const struct trace_step *step = exchange->step;
    const char *names[] = {replay->settings->x_parameter, replay->settings->y_parameter};
    const double values[] = {step->position.x, step->position.y};
    buffer_append(url, base);
    buffer_append_string(url, step->query);
    for (size_t i = 0; i < 2; i++) {
        struct buffer number = {0};
        number_write(&number, values[i]);
        url_add_buffer(url, names[i], &number);
    }
    if (replay->settings->send_client) {
        url_add(url, "client", text_of(replay->trace->clients.items[step->client]));
    }
}

static void report_fault(const struct exchange *exchange, const struct error *cause)
{
    const struct replay_settings *settings = exchange->replay->settings;
    struct buffer message = {0};
    write_url(&message, exchange, TEXT(""));
    buffer_printf(&message, ": %s", cause->message);
    const char *text = buffer_string(&message);
    if (settings->on_fault) {
        settings->on_fault(settings->context, exchange->step, text ? text : cause->message);
    }
    buffer_free(&message);
}

static void count_error(const struct exchange *exchange, const struct server *server,
                        struct error cause)
{
    exchange->replay->result->errors++;
    error_prefix(&cause, "%s", server->role);
    report_fault(exchange, &cause);
}

/* Counts an error unless the server answered with success. */
static bool check_response(const struct exchange *exchange, struct server *server,
                           const struct http_response *response, const struct error *error)
{
    if (!response) {
        count_error(exchange, server, *error);
        if (!server->has_answered && ++server->failures == FAILURES_TO_GIVE_UP) {
            exchange->replay->result->cut_short = "a server does not answer";
        }
        return false;
    }
    server->has_answered = true;
    if (response->status / 100 == 2) {
        return true;
    }
    struct text problem = {0};
    bool is_json = json_check(buffer_text(&response->body), &problem, NULL);
    struct text detail = is_json ? json_member(problem, TEXT("detail")) : problem;
    struct error cause;
    error_format(&cause, ERROR_UPSTREAM, "status %d %.*s", response->status,
                 (int)(detail.length < 300 ? detail.length : 300),
                 detail.bytes ? detail.bytes : "");
    count_error(exchange, server, cause);
    return false;
}

/* False, with the error counted, if no reply will come. */
static bool ask(struct exchange *exchange, struct server *server, reply_handler *done)
{
    struct buffer url = {0};
    struct error error;
    write_url(&url, exchange, url_base(server->url));
    struct http_request request = {
        .site = server->site, .url = buffer_string(&url), .done = done, .context = exchange};
    exchange->sent_ns = uv_hrtime();
    bool asked = request.url ? http_call_start(exchange->replay->client, &request, &error) != NULL
                             : error_memory(&error);
    buffer_free(&url);
    return asked || check_response(exchange, server, NULL, &error);
}

static void finish(struct exchange *exchange)
{
    struct replay *replay = exchange->replay;
    buffer_free(&exchange->answer);
    free(exchange);
    replay->open--;
    replay->result->queries++;
    if (replay->settings->on_progress) {
        replay->settings->on_progress(replay->settings->context, replay->result->queries);
    }
}

static void compare_answers(const struct exchange *exchange, struct text expected)
{
    struct replay *replay = exchange->replay;
    struct buffer where = {0};
    bool same = compare_bodies(&replay->settings->comparison, buffer_text(&exchange->answer),
                               expected, &where);
    replay->result->verified++;
    if (where.failed) {
        run_out_of_memory(replay);
    } else if (!same) {
        struct error cause;
        error_format(&cause, ERROR_UPSTREAM, "wrong answer%s%.*s",
                     where.length > 0 ? ", first at " : "", TEXT_SHOWN(buffer_text(&where)));
        replay->result->wrong++;
        report_fault(exchange, &cause);
    }
    buffer_free(&where);
}

static void on_verifier_reply(void *context, struct http_response *response,
                              const struct error *error)
{
    struct exchange *exchange = context;
    struct replay *replay = exchange->replay;
    double seconds = seconds_since(exchange->sent_ns);
    if (check_response(exchange, &replay->verifier, response, error)) {
        record(replay, &replay->result->of_verifier, seconds);
        compare_answers(exchange, buffer_text(&response->body));
    }
    finish(exchange);
    advance(replay);
}

static void count_answer(struct replay *replay, const struct http_response *response,
                         double seconds)
{
    struct replay_result *result = replay->result;
    enum reported_status status = cache_status_read(&response->headers);
    result->hits += status == REPORTED_HIT;
    result->misses += status != REPORTED_HIT;
    result->unreported += status == REPORTED_NOTHING;
    result->bytes += response->body.length;
    record(replay, &result->all, seconds);
    record(replay, status == REPORTED_HIT ? &result->of_hits : &result->of_misses, seconds);
}

static void on_proxy_reply(void *context, struct http_response *response, const struct error *error)
{
    struct exchange *exchange = context;
    struct replay *replay = exchange->replay;
    double seconds = seconds_since(exchange->sent_ns);
    if (check_response(exchange, &replay->proxy, response, error)) {
        count_answer(replay, response, seconds);
        exchange->answer = response->body;
        response->body = (struct buffer){0};
        if (replay->verifier.site && ask(exchange, &replay->verifier, on_verifier_reply)) {
            return;
        }
    }
    finish(exchange);
    advance(replay);
}

static void send_next(struct replay *replay)
{
    const struct trace_step *step = &replay->trace->items[replay->next++];
    if (replay->next < replay->trace->count) {
        replay->next_due_s += lesser(step[1].time_s - step->time_s, replay->settings->max_gap_s);
    }
    struct exchange *exchange = malloc(sizeof(*exchange));
    if (!exchange) {
        run_out_of_memory(replay);
        return;
    }
    *exchange = (struct exchange){.replay = replay, .step = step};
    replay->open++;
    if (!ask(exchange, &replay->proxy, on_proxy_reply)) {
        finish(exchange);
    }
}

static void on_timer(uv_timer_t *timer)
{
    advance(timer->data);
}

/* Sends what is due. The loop ends by itself once nothing is open and no timer is set. */
static void advance(struct replay *replay)
{
    const struct replay_settings *settings = replay->settings;
    uv_timer_stop(&replay->timer);
    while (!replay->result->cut_short && replay->next < replay->trace->count &&
           replay->open < settings->concurrency) {
        double due_s = settings->speed > 0 ? replay->next_due_s / settings->speed : 0;
        double wait_s = lesser(due_s - seconds_since(replay->started_ns), 3600);
        if (wait_s > 0) {
            uv_timer_start(&replay->timer, on_timer, (uint64_t)ceil(wait_s * 1000), 0);
            return;
        }
        send_next(replay);
    }
}

/* Lets the open requests end; a second interrupt has its usual effect. */
static void on_interrupt(uv_signal_t *handle, int number)
{
    (void)number;
    struct replay *replay = handle->data;
    replay->result->cut_short = "interrupted";
    advance(replay);
}

static void run_loop(struct replay *replay)
{
    uv_timer_init(&replay->loop, &replay->timer);
    uv_signal_init(&replay->loop, &replay->interrupt);
    replay->timer.data = replay->interrupt.data = replay;
    uv_signal_start_oneshot(&replay->interrupt, on_interrupt, SIGINT);
    uv_unref((uv_handle_t *)&replay->interrupt);
    replay->started_ns = uv_hrtime();
    advance(replay);
    uv_run(&replay->loop, UV_RUN_DEFAULT);
    replay->result->elapsed_s = seconds_since(replay->started_ns);
    uv_close((uv_handle_t *)&replay->timer, NULL);
    uv_close((uv_handle_t *)&replay->interrupt, NULL);
}

static bool run(struct replay *replay, struct error *error)
{
    int status = uv_loop_init(&replay->loop);
    if (status != 0) {
        return error_set(error, ERROR_SYSTEM, "no event loop: %s", uv_strerror(status));
    }
    replay->client = http_client_new(&replay->loop, error);
    if (replay->client) {
        run_loop(replay);
    }
    http_client_close(replay->client);
    uv_run(&replay->loop, UV_RUN_DEFAULT);
    uv_loop_close(&replay->loop);
    return replay->client && (!replay->out_of_memory || error_memory(error));
}

static bool open_server(struct server *server, const struct replay_settings *settings,
                        struct error *error)
{
    if (!server->url) {
        return true;
    }
    struct http_site_settings http = settings->http;
    http.url = server->url;
    http.max_concurrency = settings->concurrency;
    if (strpbrk(server->url, "?#")) {
        error_format(error, ERROR_INVALID, "parameters belong in the query, not in the URL");
    } else {
        server->site = http_site_new(&http, error);
    }
    if (!server->site) {
        error_prefix(error, "%s", server->role);
    }
    return server->site != NULL;
}

static int compare_doubles(const void *first, const void *second)
{
    double a = *(const double *)first;
    double b = *(const double *)second;
    return (a > b) - (a < b);
}

bool replay_run(const struct trace *trace, const struct replay_settings *settings,
                struct replay_result *result, struct error *error)
{
    *result = (struct replay_result){0};
    struct replay replay = {.trace = trace,
                            .settings = settings,
                            .result = result,
                            .proxy = {.role = "proxy", .url = settings->proxy_url},
                            .verifier = {.role = "verifier", .url = settings->verify_url}};
    bool ran = http_global_init(error) && open_server(&replay.proxy, settings, error) &&
               open_server(&replay.verifier, settings, error) && run(&replay, error);
    http_site_release(replay.proxy.site);
    http_site_release(replay.verifier.site);
    struct latencies *lists[] = {&result->all, &result->of_hits, &result->of_misses,
                                 &result->of_verifier};
    for (size_t i = 0; i < ARRAY_LENGTH(lists); i++) {
        if (lists[i]->count > 0) {
            qsort(lists[i]->items, lists[i]->count, sizeof(double), compare_doubles);
        }
    }
    return ran;
}

void replay_result_free(struct replay_result *result)
{
    free(result->all.items);
    free(result->of_hits.items);
    free(result->of_misses.items);
    free(result->of_verifier.items);
    *result = (struct replay_result){0};
}
