#include "proxy/http/server.h"

#include "proxy/http/endpoint.h"
#include "proxy/http/transport/access_log.h"
#include "proxy/http/transport/listener.h"

#include <signal.h>
#include <unistd.h>

enum {
    PUBLIC,
    ADMIN,
    LISTENERS
};

static const int handled_signals[] = {SIGHUP, SIGTERM, SIGINT};
#define SIGNALS (sizeof handled_signals / sizeof *handled_signals)

/* What a configuration names besides its sources. */
struct server_files {
    struct tls_files tls[LISTENERS];
    int log;
};

struct reload {
    struct offload offload;
    bool running;
    bool wanted_again;
    struct generation *generation;
    struct server_files files;
    struct error error;
};

struct server {
    const struct server_owner *owner;
    struct service *service;
    struct listener listeners[LISTENERS];
    struct access_log log;
    struct reload reload;
    uv_signal_t signals[SIGNALS];
    uv_timer_t deadline;
};

static bool open_files(struct server_files *files, const struct server_settings *settings,
                       struct error *error)
{
    return tls_files_load(&files->tls[PUBLIC], &settings->tls, error) &&
           tls_files_load(&files->tls[ADMIN], &settings->admin_tls, error) &&
           access_log_open_file(settings->access_log, &files->log, error);
}

static void close_files(struct server_files *files)
{
    tls_files_free(&files->tls[PUBLIC]);
    tls_files_free(&files->tls[ADMIN]);
    if (files->log >= 0) {
        close(files->log);
    }
}

static void prepare_reload(struct offload *offload)
{
    struct server *server = CONTAINER_OF(offload, struct server, reload.offload);
    struct reload *reload = &server->reload;
    struct config *config = server->owner->load(server->owner->context, &reload->error);
    const char *fixed =
        config ? config_needs_restart(server->service->current->config, config) : NULL;
    if (fixed) {
        error_format(&reload->error, ERROR_INVALID, "a change of '%s' needs a restart", fixed);
    } else if (config && open_files(&reload->files, &config->server, &reload->error)) {
        reload->generation = generation_prepare(server->service, config, &reload->error);
        return;
    }
    config_free(config);
}

static bool apply_reload(struct server *server)
{
    struct reload *reload = &server->reload;
    size_t kept = 0;
    if (!reload->generation || !generation_install(reload->generation, &kept, &reload->error)) {
        return false;
    }
    access_log_switch(&server->log, reload->files.log);
    reload->files.log = -1;
    for (size_t i = 0; i < LISTENERS; i++) {
        struct listener *listener = &server->listeners[i];
        if (listener->has_tls &&
            !listener_renew_tls(listener, &reload->files.tls[i], &reload->error)) {
            service_log(server->service, "the old certificate stays: %s", reload->error.message);
        }
    }
    counters_add(server->service->counters, COUNT_RELOADS, 1);
    service_log(server->service, "reloaded; kept the caches of %zu of %zu collections and routes",
                kept, reload->generation->source_count);
    return true;
}

static void begin_reload(struct server *server);

static void end_reload(struct offload *offload)
{
    struct server *server = CONTAINER_OF(offload, struct server, reload.offload);
    struct reload *reload = &server->reload;
    if (server->service->draining) {
        if (reload->generation) {
            generation_free(reload->generation);
        }
    } else if (!apply_reload(server)) {
        counters_add(server->service->counters, COUNT_FAILED_RELOADS, 1);
        service_log(server->service, "reload failed, so the old configuration stays: %s",
                    reload->error.message);
    }
    close_files(&reload->files);
    reload->running = false;
    if (reload->wanted_again) {
        begin_reload(server);
    }
}

static void begin_reload(struct server *server)
{
    if (server->reload.running) {
        server->reload.wanted_again = true;
    } else if (!server->service->draining) {
        server->reload = (struct reload){.offload = {.work = prepare_reload, .done = end_reload},
                                         .running = true,
                                         .files.log = -1};
        worker_offload(server->service->control, &server->reload.offload);
    }
}

static void abort_requests(uv_timer_t *deadline)
{
    struct server *server = CONTAINER_OF(deadline, struct server, deadline);
    service_log(server->service, "ending the requests that are still open");
    listener_abort(&server->listeners[PUBLIC]);
    listener_abort(&server->listeners[ADMIN]);
}

static void on_signal(uv_signal_t *handle, int number)
{
    struct server *server = handle->data;
    if (number == SIGHUP) {
        begin_reload(server);
    } else if (server->service->draining) {
        abort_requests(&server->deadline);
    } else {
        service_log(server->service, "stopping");
        server->service->draining = true;
    }
}

static bool watch_signals(struct server *server, struct error *error)
{
    for (size_t i = 0; i < SIGNALS; i++) {
        uv_signal_t *handle = &server->signals[i];
        int status = uv_signal_init(&server->service->control->loop, handle);
        handle->data = status == 0 ? server : NULL;
        if (status != 0 || (status = uv_signal_start(handle, on_signal, handled_signals[i])) != 0) {
            return error_set(error, ERROR_SYSTEM, "cannot watch signals: %s", uv_strerror(status));
        }
    }
    return true;
}

static bool announce(struct server *server, struct error *error)
{
    struct buffer bound[LISTENERS] = {0};
    struct buffer reachable[LISTENERS] = {0};
    bool has_admin = server->listeners[ADMIN].accepting;
    bool ok = true;
    for (size_t i = 0; i < (has_admin ? LISTENERS : 1); i++) {
        listener_write_url(&bound[i], &server->listeners[i], false);
        listener_write_url(&reachable[i], &server->listeners[i], true);
        ok = ok && buffer_string(&bound[i]) && buffer_string(&reachable[i]);
    }
    if (ok) {
        if (has_admin) {
            service_log(server->service, "admin on %s", bound[ADMIN].bytes);
        }
        service_log(server->service, "listening on %s", bound[PUBLIC].bytes);
        if (server->owner->started) {
            server->owner->started(server->owner->context, reachable[PUBLIC].bytes,
                                   reachable[ADMIN].bytes);
        }
    }
    for (size_t i = 0; i < LISTENERS; i++) {
        buffer_free(&bound[i]);
        buffer_free(&reachable[i]);
    }
    return ok || error_memory(error);
}

static bool start(struct server *server, struct error *error)
{
    const struct server_settings *settings = &server->service->current->config->server;
    struct server_files files = {.log = -1};
    bool ok =
        watch_signals(server, error) && open_files(&files, settings, error) &&
        listener_open(&server->listeners[PUBLIC], settings->listen, &files.tls[PUBLIC], error) &&
        (!server_has_admin(settings) ||
         listener_open(&server->listeners[ADMIN], settings->admin, &files.tls[ADMIN], error));
    access_log_switch(&server->log, files.log);
    files.log = -1;
    close_files(&files);
    return ok && announce(server, error);
}

/* The admin listener goes last, so that /readyz and /metrics answer while the rest drains. */
static void stop(struct server *server)
{
    uv_loop_t *loop = &server->service->control->loop;
    double timeout_s = server->service->current->config->server.drain_timeout_s;
    uv_timer_start(&server->deadline, abort_requests, (uint64_t)(timeout_s * 1000), 0);
    for (size_t i = 0; i < LISTENERS; i++) {
        listener_drain(&server->listeners[i]);
        while (server->listeners[i].live_branches > 0 || server->reload.running) {
            uv_run(loop, UV_RUN_ONCE);
        }
    }
    uv_close((uv_handle_t *)&server->deadline, NULL);
    for (size_t i = 0; i < SIGNALS && server->signals[i].data; i++) {
        uv_close((uv_handle_t *)&server->signals[i], NULL);
    }
    /* It is about to end well, which a repeated signal should not spoil. */
    signal(SIGTERM, SIG_IGN);
    signal(SIGHUP, SIG_IGN);
    access_log_stop(&server->log);
}

bool server_run(struct config *config, const struct server_owner *owner, struct error *error)
{
    signal(SIGPIPE, SIG_IGN);
    signal(SIGHUP, SIG_IGN);
    struct server server = {.owner = owner, .service = service_new(config, http_extensions, error)};
    struct service *service = server.service;
    if (!service) {
        return false;
    }
    for (size_t i = 0; i < LISTENERS; i++) {
        server.listeners[i] =
            (struct listener){.service = service, .log = &server.log, .is_admin = i == ADMIN};
    }
    access_log_start(&server.log, service);
    uv_timer_init(&service->control->loop, &server.deadline);
    bool started = start(&server, error);
    while (started && !service->draining) {
        uv_run(&service->control->loop, UV_RUN_ONCE);
    }
    stop(&server);
    service_free(service);
    access_log_free(&server.log);
    listener_free(&server.listeners[PUBLIC]);
    listener_free(&server.listeners[ADMIN]);
    return started;
}
