/* Options for a connection to one NATS server, from the settings. */
#pragma once

#include "proxy/config/tables/fleet.h"

#include <nats/nats.h>

/*
 * Reads the certificates anew, so that a renewed one is used from the next connection on. The
 * caller destroys the options.
 */
natsOptions *dial_options(const struct fleet_settings *settings, const char *url,
                          struct error *error);

/* False, with this thread's last NATS error after `what`, unless the status is NATS_OK. */
bool dial_check(natsStatus status, const char *what, struct error *error);
