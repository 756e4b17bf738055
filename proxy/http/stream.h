/*
 * A reply of server-sent events. A stream belongs to its worker's thread: to reach it from another,
 * use worker_post. Heartbeats and the limit on subscribers are seen to. A stream is ended when the
 * server drains, and when a reload replaces its source, which stays valid until `closed`.
 */
#pragma once

#include "proxy/http/exchange.h"

struct stream;

/*
 * Replies 200 with text/event-stream, and so ends the exchange. `closed` is called exactly once,
 * from the loop, never from within a stream function; the stream is gone when it returns. NULL if
 * it has replied otherwise, at the limit or to HEAD; `closed` is then not called.
 */
struct stream *exchange_stream(struct exchange *exchange, void (*closed)(void *context),
                               void *context);

/*
 * Queues a copy of whole events. A client that is more than `limits.stream_size` behind is dropped.
 * False if the stream is ending, so that `closed` will follow.
 */
bool stream_write(struct stream *stream, struct text events);

/* Ends the reply once what is queued has gone out. */
void stream_end(struct stream *stream);
