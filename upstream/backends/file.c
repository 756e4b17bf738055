/* The backend over an in-memory store. */
#include "evr/base/json.h"
#include "evr/base/random.h"
#include "upstream/backends/internal.h"
#include "upstream/store/data_file.h"

#include <stdlib.h>

/* An answer that was made when it was asked for, and arrives later, as over a network. */
struct delivery {
    uv_timer_t timer;
    struct fetch_reply reply;
    struct error error;
    backend_done *done;
    void *context;
};

bool file_load(struct backend *backend, struct error *error)
{
    const struct backend_settings *settings = &backend->settings;
    struct data_options options = {
        .crs = settings->crs,
        .encoding = settings->encoding,
        .x_column = settings->x,
        .y_column = settings->y,
        .id_column = settings->id,
        .warnings = settings->warnings,
    };
    struct feature_list features = {0};
    if (data_file_read(settings->url, &options, &features, error)) {
        backend->store = store_new(settings->crs, &features, error);
    }
    return backend->store != NULL;
}

static bool draw_region(struct backend *backend)
{
    struct random mixer = {backend->settings.seed};
    struct random random = {random_next(&mixer) + atomic_fetch_add(&backend->region_draws, 1)};
    return random_between(&random, 0, 1) < backend->settings.regions;
}

static bool answer(struct backend *backend, const struct fetch_request *request,
                   struct fetch_reply *reply, struct error *error)
{
    struct query query = *request->query;
    if (request->kind == FETCH_QUERY) {
        return store_answer(backend->store, &query, query.wants_region && draw_region(backend),
                            backend->settings.max_answer, reply, error);
    }
    if (request->exhaustive) {
        query.limit = QUERY_NO_LIMIT;
    } else if (query.limit > BACKEND_MAX_ROWS) {
        query.limit = BACKEND_MAX_ROWS;
    }
    return store_answer(backend->store, &query, false, BACKEND_MAX_ROWS, reply, error);
}

/* A path does not say whether 7 is a number or a string. */
static bool find(struct store *store, struct text id, struct fetch_reply *reply,
                 struct error *error)
{
    struct text number;
    struct buffer string = {0};
    struct feature *feature = NULL;
    if (json_check(id, &number, NULL) && json_kind_of(number) == JSON_KIND_NUMBER &&
        number.length == id.length) {
        feature = store_find(store, number);
    }
    json_write_string(&string, id);
    if (!feature && !string.failed) {
        feature = store_find(store, buffer_text(&string));
    }
    bool searched = !string.failed;
    buffer_free(&string);
    if (!feature && searched) {
        return error_set(error, ERROR_NOT_FOUND, "no feature has the id %.*s", TEXT_SHOWN(id));
    }
    return (feature && feature_list_add(&reply->features, feature)) || error_memory(error);
}

static void deliver(struct delivery *delivery)
{
    struct header_list none = {0};
    struct backend_result result = {
        .error = delivery->error.kind == ERROR_NONE ? NULL : &delivery->error,
        .reply = delivery->reply,
        .headers = &none,
    };
    delivery->done(delivery->context, &result);
    fetch_reply_free(&result.reply);
}

static void free_delivery(uv_handle_t *timer)
{
    free(timer->data);
}

static void on_delay_over(uv_timer_t *timer)
{
    deliver(timer->data);
    uv_close((uv_handle_t *)timer, free_delivery);
}

void file_fetch(struct backend *backend, struct http_client *client,
                const struct fetch_request *request, struct text id, backend_done *done,
                void *context)
{
    struct delivery now = {.reply = fetch_reply_empty(), .done = done, .context = context};
    atomic_fetch_add_explicit(&backend->fetches, 1, memory_order_relaxed);
    if (request) {
        answer(backend, request, &now.reply, &now.error);
    } else {
        find(backend->store, id, &now.reply, &now.error);
    }
    struct delivery *later = backend->settings.delay_s > 0 ? malloc(sizeof *later) : NULL;
    if (!later) {
        deliver(&now);
        return;
    }
    *later = now;
    uv_update_time(http_client_loop(client));
    uv_timer_init(http_client_loop(client), &later->timer);
    later->timer.data = later;
    uv_timer_start(&later->timer, on_delay_over, (uint64_t)ceil(backend->settings.delay_s * 1000),
                   0);
}
