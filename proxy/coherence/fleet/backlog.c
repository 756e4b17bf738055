#include "proxy/coherence/fleet/backlog.h"

#include "proxy/coherence/fleet/message.h"

/*
 * A reload meanwhile does no harm. A source that it opens starts empty, and fetches from a backend
 * that made these changes before they were published.
 */
static void apply(struct offload *offload)
{
    struct backlog *backlog = CONTAINER_OF(offload, struct backlog, offload);
    const struct generation *generation = backlog->lease->generation;
    for (struct letter *letter = backlog->running.letters.first; letter; letter = letter->next) {
        message_apply(letter, generation);
    }
    if (backlog->running.drops) {
        message_invalidate_all(generation);
    }
}

static void finish(struct backlog *backlog)
{
    backlog->done(backlog->context, &backlog->running);
    letter_list_free(&backlog->running.letters);
}

static void end_apply(struct offload *offload)
{
    struct backlog *backlog = CONTAINER_OF(offload, struct backlog, offload);
    finish(backlog);
    lease_release(backlog->lease);
    backlog->lease = NULL;
    backlog_run(backlog);
}

void backlog_run(struct backlog *backlog)
{
    if (backlog->lease) {
        return;
    }
    backlog->running = backlog->waiting;
    backlog->waiting = (struct backlog_batch){.sequence = backlog->running.sequence};
    if (backlog->running.letters.count == 0 && !backlog->running.drops) {
        finish(backlog);
        return;
    }
    backlog->lease = lease_acquire(backlog->service->control);
    backlog->offload = (struct offload){.work = apply, .done = end_apply};
    worker_offload(backlog->service->control, &backlog->offload);
}

void backlog_close(struct backlog *backlog)
{
    letter_list_free(&backlog->waiting.letters);
    backlog->waiting.drops = false;
    while (backlog->lease) {
        uv_run(&backlog->service->control->loop, UV_RUN_ONCE);
    }
}
