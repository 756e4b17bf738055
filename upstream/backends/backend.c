#include "evr/base/array.h"
#include "upstream/backends/internal.h"

#include <stdlib.h>

#define STRING(member) offsetof(struct backend_settings, member)

static const size_t string_offsets[] = {
    STRING(url),   STRING(layer), STRING(srs),      STRING(id),           STRING(x),
    STRING(y),     STRING(items), STRING(geometry), STRING(properties),   STRING(error),
    STRING(total), STRING(more),  STRING(encoding), STRING(http.ca_file),
};

static const char **string_at(struct backend_settings *settings, size_t index)
{
    return (const char **)((char *)settings + string_offsets[index]);
}

static bool copy_settings(struct backend *backend, const struct backend_settings *settings,
                          struct error *error)
{
    bool copied = true;
    backend->settings = *settings;
    backend->settings.http.headers = &backend->headers;
    backend->settings.http.url = NULL;
    for (size_t i = 0; i < ARRAY_LENGTH(string_offsets); i++) {
        const char **string = string_at(&backend->settings, i);
        if (*string) {
            *string = strdup(*string);
            copied &= *string != NULL;
        }
    }
    return copied ? header_list_add_all(&backend->headers, settings->http.headers, error)
                  : error_memory(error);
}

static struct backend *backend_new(const struct backend_settings *settings, struct error *error)
{
    struct backend *backend = calloc(1, sizeof *backend);
    if (!backend) {
        error_memory(error);
        return NULL;
    }
    backend->references = 1;
    backend->blank = backend->discovered = profile_empty();
    backend->profile = &backend->blank;
    cap_gauge_init(&backend->gauge);
    if (!copy_settings(backend, settings, error)) {
        backend_close(backend);
        return NULL;
    }
    return backend;
}

static bool open_site(struct backend *backend, struct error *error)
{
    /* What follows the host may be a template, which is no URL yet. */
    const char *url = backend->settings.url;
    size_t length = strcspn(url, "/") + strlen("//");
    char *root = text_copy((struct text){url, length + strcspn(url + length, "/?")});
    if (!root) {
        return error_memory(error);
    }
    struct http_site_settings settings = backend->settings.http;
    settings.url = root;
    backend->dialect = dialect_of(backend->settings.kind);
    backend->site = http_site_new(&settings, error);
    backend_revise_traits(backend);
    free(root);
    return backend->site != NULL;
}

struct backend *backend_open(const struct backend_settings *settings, struct error *error)
{
    struct backend *backend =
        backend_settings_check(settings, error) ? backend_new(settings, error) : NULL;
    if (backend && !(settings->kind == BACKEND_FILE ? file_load : open_site)(backend, error)) {
        backend_close(backend);
        return NULL;
    }
    return backend;
}

struct backend *backend_open_store(const struct backend_settings *settings, struct store *store,
                                   struct error *error)
{
    struct backend *backend = backend_new(settings, error);
    if (!backend) {
        store_free(store);
        return NULL;
    }
    backend->settings.kind = BACKEND_FILE;
    backend->store = store;
    return backend;
}

struct backend *backend_retain(struct backend *backend)
{
    atomic_fetch_add(&backend->references, 1);
    return backend;
}

void backend_close(struct backend *backend)
{
    if (!backend || atomic_fetch_sub(&backend->references, 1) > 1) {
        return;
    }
    for (size_t i = 0; i < ARRAY_LENGTH(string_offsets); i++) {
        free((char *)*string_at(&backend->settings, i));
    }
    if (backend->store) {
        store_free(backend->store);
    }
    http_site_release(backend->site);
    header_list_free(&backend->headers);
    profile_clear(&backend->discovered);
    cap_gauge_free(&backend->gauge);
    free(backend);
}

const struct backend_settings *backend_settings_of(const struct backend *backend)
{
    return &backend->settings;
}

struct store *backend_store(const struct backend *backend)
{
    return backend->store;
}

struct http_site *backend_site(const struct backend *backend)
{
    return backend->site;
}

struct ask backend_ask(struct backend *backend)
{
    return (struct ask){.settings = &backend->settings, .profile = backend->profile};
}

static size_t largest_whole_reply(struct backend *backend)
{
    struct ask ask = backend_ask(backend);
    struct cap_reading reading = cap_gauge_read(&backend->gauge);
    size_t cap = dialect_largest_limit(&ask);
    if (reading.topped && reading.largest < cap) {
        cap = reading.largest;
    }
    if (cap == FETCH_UNKNOWN || reading.certifies || backend->dialect->is_exact) {
        return cap;
    }
    size_t whole = backend->dialect->thins_replies ? cap / 2 : cap - 1;
    return whole > 0 ? whole : 1;
}

struct backend_traits backend_traits_of(struct backend *backend)
{
    bool is_native = backend->settings.kind == BACKEND_NATIVE;
    return (struct backend_traits){
        .answers_queries = is_native || backend->store,
        .selects_properties = is_native,
        .max_features = backend->store ? FETCH_UNKNOWN : backend->whole_limit,
    };
}

void backend_revise_traits(struct backend *backend)
{
    backend->whole_limit = largest_whole_reply(backend);
}

bool backend_takes_filter(struct backend *backend, const struct filter *filter)
{
    if (!filter || backend->store) {
        return true;
    }
    struct ask ask = backend_ask(backend);
    double resume = backend->filters_resume;
    return backend->dialect->takes_filter && (resume == 0 || backend_clock() > resume) &&
           backend->dialect->takes_filter(&ask, filter);
}

struct box backend_extent(struct backend *backend)
{
    return backend->store ? store_bounds(backend->store) : backend_ask(backend).profile->extent;
}

bool backend_last_count(struct backend *backend, size_t *count)
{
    bool known = backend->has_world_count;
    *count = backend->world_count;
    return known;
}

struct http_site_stats backend_stats(struct backend *backend)
{
    return backend->site ? http_site_stats(backend->site)
                         : (struct http_site_stats){.requests = backend->fetches};
}

void backend_refuse(backend_done *done, void *context, const struct error *error)
{
    struct header_list none = {0};
    struct backend_result result = {.error = error, .reply = fetch_reply_empty(), .headers = &none};
    done(context, &result);
}

void backend_fetch(struct backend *backend, struct http_client *client,
                   const struct fetch_request *request, const struct header_list *forwarded,
                   backend_done *done, void *context)
{
    if (backend->store) {
        file_fetch(backend, client, request, (struct text){0}, done, context);
    } else {
        remote_fetch(backend, client, request, (struct text){0}, forwarded, done, context);
    }
}

void backend_fetch_item(struct backend *backend, struct http_client *client, struct text id,
                        const struct header_list *forwarded, backend_done *done, void *context)
{
    if (backend->store) {
        file_fetch(backend, client, NULL, id, done, context);
    } else {
        remote_fetch(backend, client, NULL, id, forwarded, done, context);
    }
}
