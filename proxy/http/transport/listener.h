/*
 * A listening socket. The control thread accepts, and hands each connection to the worker that has
 * the fewest: the kernel's own spreading would leave a few busy connections on one worker.
 */
#pragma once

#include "proxy/config/address.h"
#include "proxy/service/service.h"

/* A certificate chain and its key, as PEM. Both are empty without TLS. */
struct tls_files {
    struct buffer certificate;
    struct buffer key;
};

/* On any thread. Reads the files, and checks that the library accepts them as a pair. */
bool tls_files_load(struct tls_files *files, const struct tls_settings *settings,
                    struct error *error);
void tls_files_free(struct tls_files *files);

struct listener {
    /* For the owner to set, in a zeroed listener. */
    struct service *service;
    struct access_log *log;
    bool is_admin;

    union address address; /* as bound */
    bool has_tls;
    struct limit_settings limits; /* those that only a restart changes */
    atomic_size_t upload_bytes;
    atomic_size_t reply_bytes;
    struct branch *branches;
    size_t branch_count;
    size_t live_branches;
    size_t next_branch;
    size_t descriptor_room; /* connections that the process's limit on files allows */
    size_t lingering;
    int socket;
    bool accepting;
    uv_poll_t poll;
    uv_timer_t pause;
};

/* All on the control thread. Whether or not it succeeds, drain it, and free it. */
bool listener_open(struct listener *listener, const char *address, const struct tls_files *tls,
                   struct error *error);

/* New connections get this certificate; open ones go on. */
bool listener_renew_tls(struct listener *listener, const struct tls_files *tls,
                        struct error *error);

/* Appends "http://HOST:PORT". If `reachable`, a wildcard address is written as loopback. */
void listener_write_url(struct buffer *out, const struct listener *listener, bool reachable);

/* Stops accepting, and lets requests finish. It has ended when `live_branches` is 0. */
void listener_drain(struct listener *listener);

/* After listener_drain: fails the requests that still wait, and closes their connections. */
void listener_abort(struct listener *listener);

/* After the service is freed. */
void listener_free(struct listener *listener);
