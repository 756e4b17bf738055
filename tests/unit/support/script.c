#include "tests/unit/support/script.h"

#include "tests/unit/support/unit.h"

struct script script_for(enum backend_kind kind)
{
    static const char *const urls[] = {
        [BACKEND_NATIVE] = "http://127.0.0.1:9/collections/pois",
        [BACKEND_OGCAPI] = "http://127.0.0.1:9/collections/pois",
        [BACKEND_WFS] = "http://127.0.0.1:9/wfs?typeNames=town:pois",
        [BACKEND_ARCGIS] = "http://127.0.0.1:9/FeatureServer/0",
        [BACKEND_URL] = "http://127.0.0.1:9/pois?box={bbox}&n={limit}",
    };
    struct script script = {.settings = backend_settings_default(), .now = 1};
    script.settings.kind = kind;
    script.settings.url = urls[kind];
    return script;
}

static struct backend *backend_of(struct script *script)
{
    if (!script->backend) {
        script->backend = backend_open(&script->settings, &script->error);
    }
    require(script->backend);
    return script->backend;
}

void script_describe(struct script *script, unsigned step, const char *document)
{
    struct backend *backend = backend_of(script);
    struct survey survey = {&backend->settings, backend->discovered, step, NULL};
    require(backend->dialect->read_survey(&survey, text_of(document), &script->error));
    free(survey.link);
    backend->discovered = survey.profile;
    backend->profile = &backend->discovered;
    backend_revise_traits(backend);
}

void script_fetch(struct script *script, struct box box, bool exhaustive)
{
    if (script->harvesting) {
        harvest_end(&script->harvest);
    }
    struct query query = query_of(QUERY_BOX, script->settings.crs);
    query.box = (struct area){.parts = {box}, .count = 1};
    if (script->filter) {
        query.filter = filter_parse(text_of(script->filter), &script->error);
        require(query.filter);
    }
    struct fetch_request request = {.kind = FETCH_BOX, .query = &query, .exhaustive = exhaustive};
    script->harvesting = true;
    require(harvest_begin(&script->harvest, backend_of(script), &request, (struct text){0}, false,
                          &script->error));
    require(harvest_plan(&script->harvest, &script->error));
    query_free(&query);
}

const char *script_url(struct script *script)
{
    const char *url = buffer_string(&script->harvest.url);
    require(url);
    return url;
}

enum harvest_step script_reply(struct script *script, int status, const char *body)
{
    struct http_response response = {.status = status};
    buffer_append_string(&response.body, body);
    enum harvest_step step = harvest_read(&script->harvest, &response, script->now, &script->error);
    http_response_free(&response);
    return step;
}

void script_end(struct script *script)
{
    if (script->harvesting) {
        harvest_end(&script->harvest);
    }
    backend_close(script->backend);
}

void assert_contains(const char *text, const char *part)
{
    if (!strstr(text, part)) {
        fail_msg("no \"%s\" in \"%s\"", part, text);
    }
}
