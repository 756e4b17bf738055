/* Reads the replies of JetStream's JSON API. */
#pragma once

#include "proxy/coherence/fleet/letter.h"

#define JETSTREAM_TOO_LARGE 10054
#define JETSTREAM_NO_STREAM 10059
#define JETSTREAM_NOT_CLUSTERED 10074
#define JETSTREAM_NOT_STORED 10077

#define JETSTREAM_NAME_SIZE 64

/*
 * Gives the reply's JSON object. If it is a refusal, `code` is JetStream's number for it; for any
 * other failure it is 0.
 */
bool jetstream_read_reply(const struct letter *letter, struct text *object, uint64_t *code,
                          struct error *error);

struct jetstream_state {
    char created[JETSTREAM_NAME_SIZE]; /* tells a stream from an earlier one of the same name */
    uint64_t first;                    /* sequence numbers */
    uint64_t last;
    bool has_holes; /* messages after the first have been removed */
    /*
     * How long before the reply its sender last heard from a majority of the replicas. Since then,
     * they may have chosen another leader and stored more.
     */
    double age_s;
};

/* Reads a stream's description. Fails if it has no leader, or cannot carry a fleet's updates. */
bool jetstream_read_state(struct text object, const char *subject, struct jetstream_state *state,
                          struct error *error);

/* Reads the name from a consumer's description. */
bool jetstream_read_name(struct text object, char name[JETSTREAM_NAME_SIZE], struct error *error);
