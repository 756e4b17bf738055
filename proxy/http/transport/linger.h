/*
 * Closing a socket whose peer is still sending makes the kernel reset it, and the peer may then
 * never see the refusal that was sent. This reads and drops what comes for a short while first.
 */
#pragma once

#include <uv.h>

/* Takes over the socket, which may be -1. `*count` bounds how many linger, and must outlive them.
 */
void linger_start(uv_loop_t *loop, int socket, size_t *count);
