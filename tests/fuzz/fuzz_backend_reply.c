/*
 * Any bytes as a backend's description and replies: no crash, every fetch ends, and what is
 * accepted is valid JSON. The first byte picks the backend, and a form feed ends each reply.
 */
#include "evr/base/array.h"
#include "evr/base/json.h"
#include "upstream/backends/harvest.h"

#include <stdlib.h>

static const struct backend_settings choices[] = {
    {BACKEND_NATIVE, .url = "http://127.0.0.1/collections/a"},
    {BACKEND_OGCAPI, .url = "http://127.0.0.1/collections/a?key=secret"},
    {BACKEND_WFS, .url = "http://127.0.0.1/?typeNames=a"},
    {BACKEND_ARCGIS, .url = "http://127.0.0.1/0"},
    {BACKEND_URL, .url = "http://127.0.0.1/{bbox}/{offset}", .x = "/x", .y = "/y", .id = "/id",
     .total = "/total", .more = "/more"},
    {BACKEND_URL, .url = "http://127.0.0.1/{bbox}/{limit}", .geometry = "/g", .properties = "/p"},
    {BACKEND_OGCAPI, .url = "http://127.0.0.1/collections/a", .id = "key", .crs = CRS_PLANAR},
    {BACKEND_ARCGIS, .url = "http://127.0.0.1/0", .crs = CRS_PLANAR},
};

static void describe(struct backend *backend, struct text document)
{
    struct survey survey = {&backend->settings, profile_empty(), 0, NULL};
    struct error error = {0};
    for (; survey.step < backend->dialect->survey_steps; survey.step++) {
        backend->dialect->read_survey(&survey, document, &error);
    }
    free(survey.link);
    backend->discovered = survey.profile;
    backend->profile = &backend->discovered;
}

static void play(struct harvest *harvest, struct text replies)
{
    enum harvest_step step = HARVEST_AGAIN;
    struct error error = {0};
    struct text body;
    while (step == HARVEST_AGAIN && text_split(&replies, '\f', &body)) {
        struct http_response response = {.status = body.length % 16 == 15 ? 400 : 200};
        buffer_append(&response.body, body);
        step = harvest_read(harvest, &response, 1, &error);
        http_response_free(&response);
    }
    if (step == HARVEST_FAILED && (error.kind == ERROR_INVALID || !error.message[0])) {
        abort(); /* the client would be blamed, or told nothing */
    }
    for (size_t i = 0; i < harvest->reply.features.count; i++) {
        if (!json_check(feature_json(harvest->reply.features.items[i]), &body, NULL)) {
            abort();
        }
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct error error;
    struct backend *backend =
        size ? backend_open(&choices[data[0] % ARRAY_LENGTH(choices)], &error) : NULL;
    if (!backend) {
        return 0;
    }
    struct text rest = {(const char *)data + 1, size - 1};
    struct text description = TEXT("");
    text_split(&rest, '\f', &description);
    describe(backend, description);

    struct query query = query_of(QUERY_BOX, backend->settings.crs);
    query.box = (struct area){.parts = {{0, 0, 1, 1}}, .count = 1};
    query.filter = filter_parse(TEXT("kind='a' AND n>1"), &error);
    query.wants_region = true;
    const struct fetch_request requests[] = {
        {FETCH_BOX, &query, false}, {FETCH_BOX, &query, true}, {FETCH_QUERY, &query, false}};
    for (size_t i = 0; i <= ARRAY_LENGTH(requests); i++) {
        struct harvest harvest;
        const struct fetch_request *request = i < ARRAY_LENGTH(requests) ? &requests[i] : NULL;
        if (harvest_begin(&harvest, backend, request, TEXT("1"), false, &error) &&
            harvest_plan(&harvest, &error)) {
            play(&harvest, rest);
        }
        harvest_end(&harvest);
    }
    query_free(&query);
    backend_close(backend);
    return 0;
}
