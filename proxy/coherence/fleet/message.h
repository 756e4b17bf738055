/* A message of the fleet's stream: an update or a list of them, as POST /admin/updates takes. */
#pragma once

#include "proxy/coherence/fleet/letter.h"
#include "proxy/http/changes/submission.h"

void message_write(struct buffer *out, const struct submission *submission);

/*
 * Applies the letter's updates in order, on any thread, passing over those for collections that
 * this proxy does not have. The sender of a bad or overdue update still meant that something has
 * changed, so that invalidates its collection, or everything if it names none; the first such fault
 * is left in the letter.
 */
void message_apply(struct letter *letter, const struct generation *generation);

/* Drops every cache, and tells subscribers to do the same. */
void message_invalidate_all(const struct generation *generation);
