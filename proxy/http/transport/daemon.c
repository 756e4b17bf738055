#include "proxy/http/transport/connection.h"

#include <limits.h>
#include <stdlib.h>

/* For the records of headers and parameters, and for the reply's head. */
#define POOL_EXTRA_BYTES 2048

size_t daemon_pool_bytes(const struct limit_settings *limits)
{
    /* The library keeps a second copy of the cookies. */
    return 2 * limits->head_bytes + POOL_EXTRA_BYTES;
}

/* Targets are decoded where they are read, part by part, so that %2F is not taken for a slash. */
static size_t leave_encoded(void *context, struct MHD_Connection *link, char *text)
{
    (void)context, (void)link;
    return strlen(text);
}

struct daemon *daemon_new(struct branch *branch, const struct limit_settings *limits,
                          const struct tls_files *tls, struct error *error)
{
    struct daemon *daemon = calloc(1, sizeof *daemon);
    if (!daemon) {
        error_memory(error);
        return NULL;
    }
    bool has_tls = tls->certificate.length > 0;
    struct MHD_OptionItem secure[] = {
        {MHD_OPTION_HTTPS_MEM_CERT, 0, tls->certificate.bytes},
        {MHD_OPTION_HTTPS_MEM_KEY, 0, tls->key.bytes},
        {MHD_OPTION_HTTPS_PRIORITIES, 0, "NORMAL:-VERS-TLS1.0:-VERS-TLS1.1"},
        {MHD_OPTION_END, 0, NULL},
    };
    unsigned flags = MHD_USE_EPOLL | MHD_ALLOW_SUSPEND_RESUME | MHD_USE_NO_LISTEN_SOCKET |
                     (has_tls ? MHD_USE_TLS : 0);
    daemon->branch = branch;
    // clang-format off
    daemon->library = MHD_start_daemon(flags, 0, NULL, NULL, connection_handle, daemon,
        MHD_OPTION_NOTIFY_CONNECTION, connection_notify, daemon,
        MHD_OPTION_URI_LOG_CALLBACK, connection_begin_request, daemon,
        MHD_OPTION_NOTIFY_COMPLETED, connection_end_request, daemon,
        MHD_OPTION_UNESCAPE_CALLBACK, leave_encoded, NULL,
        MHD_OPTION_CONNECTION_MEMORY_LIMIT, daemon_pool_bytes(limits),
        MHD_OPTION_CONNECTION_LIMIT, (unsigned)INT_MAX,
        MHD_OPTION_CONNECTION_TIMEOUT, (unsigned)ceil(limits->idle_timeout_s),
        MHD_OPTION_SIGPIPE_HANDLED_BY_APP, 1,
        MHD_OPTION_ARRAY, has_tls ? secure : secure + 3,
        MHD_OPTION_END);
    // clang-format on
    if (!daemon->library) {
        free(daemon);
        error_format(error, ERROR_SYSTEM, "libmicrohttpd did not start");
        return NULL;
    }
    return daemon;
}

void daemon_free(struct daemon *daemon)
{
    MHD_stop_daemon(daemon->library);
    free(daemon);
}
