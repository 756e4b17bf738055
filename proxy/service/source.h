/* The life of a source, for the service's own use. */
#pragma once

#include "proxy/service/service.h"

/*
 * On any thread: opens its backend, which may load a file. Takes over the configuration and its
 * identity, also when it fails.
 */
struct source *source_prepare(struct service *service, struct source_config *config,
                              struct buffer *identity, struct error *error);

/* The rest is for the control thread. */

/* Gives it a space and counters, and shows it to the extensions. */
bool source_open(struct source *source, struct error *error);

/* Adds what its backend has counted since the last call to its counters. */
void source_gather(struct source *source);

/* A source that was never opened may be freed on any thread. */
void source_free(struct source *source);
