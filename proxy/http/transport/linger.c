#include "proxy/http/transport/linger.h"

#include "proxy/service/worker.h"

#include <errno.h>
#include <stdlib.h>
#include <unistd.h>

#define LINGER_MS 2000
#define MOST_LINGERING 32

struct lingering {
    uv_poll_t poll;
    uv_timer_t timer;
    int socket;
    size_t *count;
};

static void on_timer_closed(uv_handle_t *handle)
{
    struct lingering *linger = CONTAINER_OF(handle, struct lingering, timer);
    close(linger->socket);
    --*linger->count;
    free(linger);
}

static void on_poll_closed(uv_handle_t *handle)
{
    uv_close((uv_handle_t *)&CONTAINER_OF(handle, struct lingering, poll)->timer, on_timer_closed);
}

static void end(uv_timer_t *timer)
{
    uv_timer_stop(timer);
    uv_close((uv_handle_t *)&CONTAINER_OF(timer, struct lingering, timer)->poll, on_poll_closed);
}

static void on_readable(uv_poll_t *poll, int status, int events)
{
    (void)events;
    struct lingering *linger = CONTAINER_OF(poll, struct lingering, poll);
    char dropped[1 << 16];
    ssize_t count = status == 0 ? recv(linger->socket, dropped, sizeof dropped, MSG_DONTWAIT) : 0;
    if (count == 0 || (count < 0 && errno != EAGAIN && errno != EINTR)) {
        end(&linger->timer);
    }
}

void linger_start(uv_loop_t *loop, int socket, size_t *count)
{
    if (socket < 0) {
        return;
    }
    struct lingering *linger = *count < MOST_LINGERING ? malloc(sizeof *linger) : NULL;
    if (!linger || uv_poll_init(loop, &linger->poll, socket) != 0) {
        free(linger);
        close(socket);
        return;
    }
    shutdown(socket, SHUT_WR);
    linger->socket = socket;
    linger->count = count;
    ++*count;
    uv_timer_init(loop, &linger->timer);
    uv_timer_start(&linger->timer, end, LINGER_MS, 0);
    uv_poll_start(&linger->poll, UV_READABLE, on_readable);
}
