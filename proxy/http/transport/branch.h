/* A listener's part on one worker: its connections, and libmicrohttpd driven by the worker's loop.
 */
#pragma once

#include "proxy/http/transport/listener.h"

#include <microhttpd.h>

/* libmicrohttpd cannot change a certificate, so a new daemon takes over while the old one empties.
 */
struct daemon {
    struct branch *branch;
    struct daemon *older;
    struct MHD_Daemon *library;
    size_t connection_count;
    struct task attach;
    uv_poll_t poll;
};

/* What libmicrohttpd has for each connection: a request's head, its records, and the reply's head.
 */
size_t daemon_pool_bytes(const struct limit_settings *limits);

/* On any thread. */
struct daemon *daemon_new(struct branch *branch, const struct limit_settings *limits,
                          const struct tls_files *tls, struct error *error);
/* One that was never attached. */
void daemon_free(struct daemon *daemon);

struct branch {
    struct listener *listener;
    struct worker *worker;
    struct daemon *daemon; /* the newest */
    struct connection *connections;
    struct buffer spare;
    struct z_stream_s *compressor;
    int compressor_level;
    /* An epoll set of the streams' sockets: libmicrohttpd does not watch a suspended connection. */
    int hangups;
    size_t lingering;
    bool arriving; /* a connection is being added */
    bool draining;
    bool finished;
    uint64_t abort_at_ms; /* 0 until it is aborted */
    uv_idle_t kick;
    uv_timer_t tick;
    struct task start;
    struct task drain;
    struct task abort;
    struct task ended;
    atomic_size_t load; /* its connections, with those on their way to it */
};

/* These three are for the control thread. */
bool branch_open(struct branch *branch, struct listener *listener, struct worker *worker,
                 struct error *error);
/* Takes over the daemon. */
void branch_attach(struct branch *branch, struct daemon *daemon);
/* Takes over the socket. */
void branch_adopt(struct branch *branch, int socket, const union address *peer);

/* Has libmicrohttpd run on the loop's next turn. */
void branch_kick(struct branch *branch);

void branch_count_connection(struct branch *branch, int change);
