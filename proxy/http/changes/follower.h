/*
 * Keeps a collection in step with the reports of its native backend. It takes every update, not
 * just those that the backend's PR-tree selects, so nothing that this proxy caches can be forgotten
 * there. While the feed is lost, the cache is empty and the broadcaster deaf. On the control
 * thread.
 */
#pragma once

#include "proxy/http/changes/coherence.h"

struct follower *follower_open(struct coherence *coherence, struct error *error);
void follower_close(struct follower *follower);

/* Whether its first attempt to subscribe is still under way. */
bool follower_is_starting(const struct follower *follower);
