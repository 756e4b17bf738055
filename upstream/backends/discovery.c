/* Walks through a dialect's documents and publishes the profile. */
#include "upstream/backends/errand.h"
#include "upstream/backends/page.h"

#include <stdlib.h>

/* Before another try, where the server is up but has no such document. */
#define AFTER_REFUSAL_S 60

struct discovery {
    struct errand errand;
    struct survey survey;
    struct error error;
    backend_discovered *done;
    void *context;
};

static bool is_outage(const struct errand *errand)
{
    return errand->response.status == 0 || errand->response.status >= 500;
}

static void finish(struct discovery *discovery, const struct error *error)
{
    struct backend *backend = discovery->errand.backend;
    if (error) {
        bool refused = error->kind == ERROR_UPSTREAM && !is_outage(&discovery->errand);
        profile_clear(&discovery->survey.profile);
        backend->next_survey = backend_clock() + (refused ? AFTER_REFUSAL_S : 0);
        backend->survey_claimed = false;
    } else {
        backend->discovered = discovery->survey.profile;
        backend->profile = &backend->discovered;
        backend_revise_traits(backend);
        error = backend->discovered.fault.kind != ERROR_NONE ? &backend->discovered.fault : NULL;
    }
    if (discovery->done) {
        discovery->done(discovery->context, error);
    }
    errand_end(&discovery->errand);
    free(discovery->survey.link);
    free(discovery);
}

static void get_next_document(struct discovery *discovery)
{
    const struct dialect *dialect = discovery->errand.backend->dialect;
    struct survey *survey = &discovery->survey;
    for (; survey->step < dialect->survey_steps; survey->step++) {
        struct buffer url = {0};
        bool wanted = dialect->write_survey_url(&url, survey);
        if (wanted) {
            errand_get(&discovery->errand, buffer_string(&url));
        }
        buffer_free(&url);
        if (wanted) {
            return;
        }
    }
    finish(discovery, NULL);
}

static void read_document(struct errand *errand)
{
    struct discovery *discovery = (struct discovery *)errand;
    discovery->error.kind = ERROR_NONE;
    if (errand->response.status != 200) {
        reply_refuse_status(discovery->survey.settings, &errand->response, &discovery->error);
    } else {
        errand->backend->dialect->read_survey(
            &discovery->survey, buffer_text(&errand->response.body), &discovery->error);
    }
}

static void after_document(struct errand *errand, const struct error *failure)
{
    struct discovery *discovery = (struct discovery *)errand;
    const struct error *error = failure ? failure : &discovery->error;
    /* A later document may well be missing or odd; the backend is then used without it. */
    bool is_dispensable =
        discovery->survey.step > 0 && !(failure && errand->backend->dialect->needs_survey);
    if (error->kind == ERROR_NONE || (error->kind == ERROR_UPSTREAM && is_dispensable)) {
        discovery->survey.step++;
        get_next_document(discovery);
    } else {
        finish(discovery, error);
    }
}

void backend_discover(struct backend *backend, struct http_client *client, backend_discovered *done,
                      void *context)
{
    struct error error = {0};
    struct discovery *discovery = NULL;
    if (backend->dialect && !atomic_exchange(&backend->survey_claimed, true)) {
        discovery = calloc(1, sizeof *discovery);
        if (!discovery) {
            backend->survey_claimed = false;
            error_memory(&error);
        }
    }
    if (!discovery) {
        if (done) {
            done(context, error.kind == ERROR_NONE ? NULL : &error);
        }
        return;
    }
    discovery->errand = (struct errand){read_document, after_document, .uncounted = true};
    discovery->survey = (struct survey){&backend->settings, .profile = profile_empty()};
    discovery->done = done;
    discovery->context = context;
    if (errand_begin(&discovery->errand, backend, client, NULL, &error)) {
        get_next_document(discovery);
    } else {
        finish(discovery, &error);
    }
}

void discovery_resume(struct backend *backend, struct http_client *client)
{
    if (!backend->survey_claimed && backend->next_survey > 0 &&
        backend_clock() >= backend->next_survey) {
        backend_discover(backend, client, NULL, NULL);
    }
}

bool discovery_is_under_way(struct backend *backend)
{
    return backend->survey_claimed && backend->profile == &backend->blank;
}
