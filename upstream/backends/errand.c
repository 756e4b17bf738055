#include "upstream/backends/errand.h"

/* Reading this much takes about as long as the trip to another thread and back. */
#define MAX_BYTES_ON_LOOP 32768

bool errand_begin(struct errand *errand, struct backend *backend, struct http_client *client,
                  const struct header_list *forwarded, struct error *error)
{
    errand->backend = backend_retain(backend);
    errand->client = http_client_retain(client);
    errand->is_personal = forwarded && forwarded->count > 0;
    return header_list_add_all(&errand->headers, forwarded, error) &&
           (header_list_get(forwarded, "Accept") ||
            header_list_add(&errand->headers, TEXT("Accept"),
                            TEXT("application/json, application/geo+json, */*;q=0.1"), error));
}

static void read_off_loop(uv_work_t *work)
{
    struct errand *errand = work->data;
    errand->read(errand);
}

static void on_read(uv_work_t *work, int status)
{
    (void)status;
    struct errand *errand = work->data;
    errand->next(errand, NULL);
}

static void on_response(void *context, struct http_response *response, const struct error *error)
{
    struct errand *errand = context;
    if (error) {
        errand->next(errand, error);
        return;
    }
    errand->response = *response;
    *response = (struct http_response){0};
    errand->work.data = errand;
    if (errand->response.body.length <= MAX_BYTES_ON_LOOP ||
        uv_queue_work(http_client_loop(errand->client), &errand->work, read_off_loop, on_read)) {
        errand->read(errand);
        errand->next(errand, NULL);
    }
}

void errand_get(struct errand *errand, const char *url)
{
    struct error error = {0};
    struct http_request request = {
        .site = errand->backend->site,
        .url = url,
        .headers = &errand->headers,
        .may_retry = true,
        .follow_redirects = true,
        .shares_pause = !errand->is_personal,
        .uncounted = errand->uncounted,
        .done = on_response,
        .context = errand,
    };
    http_response_free(&errand->response);
    if (!url) {
        error_memory(&error);
    } else if (http_call_start(errand->client, &request, &error)) {
        return;
    }
    /* The settings were checked, so a bad URL came from the backend. */
    error.kind = error.kind == ERROR_INVALID ? ERROR_UPSTREAM : error.kind;
    errand->next(errand, &error);
}

void errand_end(struct errand *errand)
{
    http_response_free(&errand->response);
    header_list_free(&errand->headers);
    http_client_release(errand->client);
    backend_close(errand->backend);
}
