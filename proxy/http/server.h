/* The whole server: the service, its listeners, and the signals that reload and stop it. */
#pragma once

#include "proxy/config/config.h"

struct server_owner {
    /* For a reload: builds the finished configuration again. It runs on a pool thread. */
    struct config *(*load)(void *context, struct error *error);
    /* Optional: the listeners are open. `admin_url` is NULL if there is none. */
    void (*started)(void *context, const char *url, const char *admin_url);
    void *context;
};

/*
 * Takes over the finished configuration, and serves on the calling thread and its workers until
 * SIGTERM or SIGINT. False if it could not start.
 */
bool server_run(struct config *config, const struct server_owner *owner, struct error *error);
