/*
 * A proxy's membership of a fleet: docs/fleet.md says what it promises. It joins the parts in this
 * folder on the control thread:
 *
 *     request -> outbox -> broker -> JetStream -> broker -> link -> backlog -> caches -> outbox
 */
#pragma once

#include "proxy/http/exchange.h"

/* Begins to connect, and does not wait for that. Until it has joined, the cache is not trusted. */
struct fleet *fleet_start(struct service *service, const struct fleet_settings *settings,
                          struct error *error);

/* After the last exchange. The fleet is freed once its sources have left, too. */
void fleet_stop(struct fleet *fleet);

void fleet_add_source(struct fleet *fleet, struct source *source);
void fleet_remove_source(struct fleet *fleet);

/*
 * Whether every update that was stored longer ago than `max_silence` has been applied. It reads the
 * clock itself, on any thread, so a process that was paused needs no timer to find out.
 */
bool fleet_is_trusted(const struct fleet *fleet);

/* Appends why it is not. */
void fleet_write_distrust(const struct fleet *fleet, struct buffer *out);

/* Sets the gauges. */
void fleet_gather(const struct fleet *fleet);

/* Publishes the submission of an exchange on the admin listener, and replies in due course. */
void fleet_submit(struct exchange *exchange);
