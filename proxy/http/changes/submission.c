#include "proxy/http/changes/submission.h"

#include "evr/base/array.h"
#include "proxy/coherence/fleet/fleet.h"

#include <stdlib.h>

struct change *submission_add(struct submission *submission, struct source *source,
                              struct error *error)
{
    if (!array_push(submission, (struct change){.source = source})) {
        error_memory(error);
        return NULL;
    }
    return &submission->items[submission->count - 1];
}

static void dispose(void *state)
{
    struct submission *submission = state;
    for (size_t i = 0; i < submission->count; i++) {
        update_free(&submission->items[i].update);
    }
    free(submission->items);
}

static bool apply_all(struct exchange *exchange, struct error *error)
{
    struct submission *submission = exchange->state;
    for (size_t i = 0; i < submission->count; i++) {
        if (coherence_apply(&submission->items[i], error) ||
            (error->kind == ERROR_NOT_FOUND && !submission->needs_feature)) {
            continue;
        }
        if (submission->count > 1) {
            error_prefix(error, "update %zu failed, and those before it were applied", i + 1);
        }
        return false;
    }
    return true;
}

static void acknowledge(struct exchange *exchange)
{
    const struct submission *submission = exchange->state;
    if (submission->acknowledge) {
        submission->acknowledge(exchange);
    } else {
        buffer_printf(&exchange->out, "{\"applied\":%zu}\n", submission->count);
        exchange_reply(exchange, 200, MEDIA_JSON);
    }
}

void submission_apply_here(struct exchange *exchange)
{
    exchange_offload(exchange, apply_all, acknowledge);
}

/* Every update that a request brings passes through here, once all of them have been checked. */
static void submission_accept(struct exchange *exchange)
{
    if (exchange->service->fleet) {
        fleet_submit(exchange);
    } else {
        submission_apply_here(exchange);
    }
}

void submission_start(struct exchange *exchange,
                      bool (*read)(struct exchange *exchange, struct error *error))
{
    if (exchange_keep(exchange, sizeof(struct submission), dispose)) {
        exchange_offload(exchange, read, submission_accept);
    }
}
