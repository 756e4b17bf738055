#include "upstream/backends/harvest.h"

#include "evr/base/array.h"
#include "upstream/backends/page.h"

#include <stdlib.h>

#define ITEM_LIMIT 10
#define FILTER_REST_S 300

bool harvest_aim(struct harvest *harvest, const struct ask *ask)
{
    harvest->url.length = 0;
    return harvest->backend->dialect->write_url(&harvest->url, ask);
}

/* Where a property serves as the id, the server can only be asked with a filter on it. */
static bool filter_by_id(struct harvest *harvest, struct error *error)
{
    struct ask *ask = &harvest->ask;
    const struct field *field = profile_field(ask->profile, text_of(ask->settings->id));
    const char *quote = field && field->type == FIELD_INTEGER ? "" : "'";
    struct buffer text = {0};
    buffer_printf(&text, "\"%s\"=%s", ask->settings->id, quote);
    for (const char *at = harvest->id; *at; at++) {
        buffer_append(&text, *at == '\'' ? TEXT("''") : (struct text){at, 1});
    }
    buffer_append_string(&text, quote);
    struct error cause = {.kind = ERROR_MEMORY};
    harvest->query.filter = text.failed ? NULL : filter_parse(buffer_text(&text), &cause);
    buffer_free(&text);
    if (!harvest->query.filter && cause.kind == ERROR_MEMORY) {
        return error_memory(error);
    }
    if (harvest->query.filter && backend_takes_filter(harvest->backend, harvest->query.filter)) {
        ask->id = (struct text){0};
        ask->box = crs_world(ask->settings->crs);
        ask->filter = harvest->query.filter;
    }
    return true;
}

static bool plan_item(struct harvest *harvest, struct error *error)
{
    const struct backend_settings *settings = harvest->ask.settings;
    harvest->ask.id = text_of(harvest->id);
    harvest->ask.limit = ITEM_LIMIT;
    if (settings->id && !filter_by_id(harvest, error)) {
        return false;
    }
    /* In a path, dots would lead to another resource. */
    bool askable =
        settings->id ? harvest->ask.filter != NULL : harvest->id[strspn(harvest->id, ".")];
    return (askable && harvest_aim(harvest, &harvest->ask)) ||
           error_set(error, ERROR_NOT_FOUND, "the backend cannot look up the id %.80s",
                     harvest->id);
}

bool harvest_begin(struct harvest *harvest, struct backend *backend,
                   const struct fetch_request *request, struct text id, bool is_personal,
                   struct error *error)
{
    *harvest = (struct harvest){
        .reply = fetch_reply_empty(),
        .backend = backend,
        .is_personal = is_personal,
    };
    cap_gauge_init(&harvest->own_gauge);
    if (!request) {
        harvest->id = text_copy(id);
        return harvest->id ? strlen(harvest->id) == id.length ||
                                 error_set(error, ERROR_NOT_FOUND, "no id has a null byte in it")
                           : error_memory(error);
    }
    harvest->kind = request->kind;
    harvest->exhaustive = request->exhaustive;
    if (!query_copy(&harvest->query, request->query)) {
        harvest->query = (struct query){0};
        return error_memory(error);
    }
    return true;
}

bool harvest_plan(struct harvest *harvest, struct error *error)
{
    harvest->ask = backend_ask(harvest->backend);
    if (harvest->ask.profile->fault.kind != ERROR_NONE) {
        *error = harvest->ask.profile->fault;
        return false;
    }
    if (harvest->id) {
        return plan_item(harvest, error);
    }
    if (harvest->kind == FETCH_BOX) {
        harvest_plan_box(harvest);
    } else if (harvest->kind == FETCH_QUERY &&
               backend_traits_of(harvest->backend).answers_queries) {
        harvest->ask.query = &harvest->query;
    } else {
        return error_set(error, ERROR_SYSTEM, "this backend takes only boxes");
    }
    harvest_aim(harvest, &harvest->ask);
    return true;
}

bool harvest_gather(struct harvest *harvest, struct page *page,
                    const struct http_response *response, struct error *error)
{
    struct feature_list *features = &harvest->reply.features;
    if (!array_reserve(features, features->count + page->features.count)) {
        return error_memory(error);
    }
    for (size_t i = 0; i < page->features.count; i++) {
        features->items[features->count++] = page->features.items[i];
    }
    page->features.count = 0;
    if (harvest->pages++ == 0) {
        harvest->reply.matched = page->matched;
        harvest->reply.version = page->version;
    }
    harvest->rows += page->rows;
    return header_list_add_all(&harvest->headers, &response->headers, error);
}

static bool has_id(const struct feature *feature, const char *wanted)
{
    struct text id = feature_id(feature);
    return json_kind_of(id) == JSON_KIND_STRING ? json_compare_string(id, text_of(wanted)) == 0
                                                : id.bytes && text_is(id, wanted);
}

static bool no_such_item(const struct harvest *harvest, struct error *error)
{
    return error_set(error, ERROR_NOT_FOUND, "no feature has the id %.80s", harvest->id);
}

static bool take_item(struct harvest *harvest, struct page *page,
                      const struct http_response *response, struct error *error)
{
    size_t kept = 0;
    for (size_t i = 0; i < page->features.count; i++) {
        if (kept == 0 && has_id(page->features.items[i], harvest->id)) {
            page->features.items[kept++] = page->features.items[i];
        } else {
            feature_release(page->features.items[i]);
        }
    }
    page->features.count = kept;
    return kept > 0 ? harvest_gather(harvest, page, response, error) : no_such_item(harvest, error);
}

static bool take_answer(struct harvest *harvest, struct page *page,
                        const struct http_response *response, struct error *error)
{
    harvest->reply.region = page->region;
    harvest->reply.cut = harvest->query.kind == QUERY_BOX && page->more == MORE_FOLLOWS;
    page->region = NULL;
    return harvest_gather(harvest, page, response, error);
}

/* Some refusals have a remedy, and some mean more than that the backend has failed. */
static enum harvest_step judge_refusal(struct harvest *harvest, int status, struct error *error)
{
    bool is_native = harvest->ask.settings->kind == BACKEND_NATIVE;
    if (harvest->id && (status == 404 || status == 400)) {
        no_such_item(harvest, error);
    } else if (error->kind != ERROR_UPSTREAM || harvest->id) {
        return HARVEST_FAILED;
    } else if (harvest->is_proving) {
        harvest->reply.cut = true;
        return harvest->exhaustive ? HARVEST_FAILED : HARVEST_DONE;
    } else if (is_native && status == 422) {
        harvest->reply.cut = !harvest->ask.query && !harvest->exhaustive;
        error->kind = ERROR_TOO_LARGE;
        return harvest->reply.cut ? HARVEST_DONE : HARVEST_FAILED;
    } else if (harvest->ask.filter && !is_native && harvest->pages == 0) {
        harvest->ask.filter = NULL;
        harvest->dropped_filter = true;
        harvest_aim(harvest, &harvest->ask);
        return HARVEST_AGAIN;
    }
    return HARVEST_FAILED;
}

enum harvest_step harvest_read(struct harvest *harvest, const struct http_response *response,
                               double now, struct error *error)
{
    struct page page = page_empty();
    enum harvest_step step = HARVEST_FAILED;
    if (!page_read(&harvest->ask, response, &page, error)) {
        step = judge_refusal(harvest, response->status, error);
    } else if (harvest->id || harvest->ask.query) {
        bool taken = (harvest->id ? take_item : take_answer)(harvest, &page, response, error);
        step = taken ? HARVEST_DONE : HARVEST_FAILED;
    } else {
        /* It failed with the filter and works without, so the filter was the trouble. */
        if (harvest->dropped_filter) {
            harvest->backend->filters_resume = now + FILTER_REST_S;
        }
        step = harvest_judge_box(harvest, &page, response, now, error);
    }
    page_free(&page);
    return step;
}

void harvest_end(struct harvest *harvest)
{
    buffer_free(&harvest->url);
    fetch_reply_free(&harvest->reply);
    header_list_free(&harvest->headers);
    query_free(&harvest->query);
    table_free(&harvest->seen);
    cap_gauge_free(&harvest->own_gauge);
    free(harvest->id);
}
