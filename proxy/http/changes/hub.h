/*
 * The event streams of one collection on one worker. Each has only a place in the shared log; the
 * hub reads on their behalf once per broadcast interval.
 */
#pragma once

#include "proxy/coherence/log.h"
#include "proxy/http/exchange.h"

/* Replies with a stream of the subscription's batches, the first of them at once. */
void hub_subscribe(struct exchange *exchange, struct subscription subscription);
