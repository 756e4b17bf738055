/*
 * The header fields that cross a route. Unlike a collection's backend, the API gets all of a
 * client's end-to-end fields, and any might be a credential. So callers share an answer only if
 * they agree in every field but the neutral ones, which are known not to change an answer.
 */
#pragma once

#include "proxy/config/config.h"

#define FIELDS_MAX 100

/* A request's fields, borrowed. Set `count` to 0 to start. */
struct fields {
    struct field {
        struct text name;
        struct text value;
    } items[FIELDS_MAX];
    size_t count; /* may exceed FIELDS_MAX; such a request is not cached */
};

/* Keeps them sorted by name, and those of one name in their order. */
void fields_add(void *fields, struct text name, struct text value);

/*
 * Appends what sets this caller apart, beyond `partition_by`. `varied` has a bit for each neutral
 * field that the API has named in Vary. False if the request is not one to cache.
 */
bool fields_write_partition(const struct source_config *config, const struct fields *fields,
                            uint64_t varied, struct buffer *partition);

/* The bits of the neutral fields in a reply's Vary. */
uint64_t fields_varied(const struct source_config *config, const struct header_list *reply);

/* In `fields_varied`: the reply varies by the client's address, so it is never shared. */
#define VARIED_BY_PEER (UINT64_C(1) << 63)

/* Removes Connection, the fields that it names, and the others that describe one hop. */
void fields_drop_hop_by_hop(struct header_list *headers);

/*
 * Turns a client's fields into those for the API, with Via and X-Forwarded-For. A request
 * `for_cache` loses its conditions, and on a `public` route its credentials.
 */
bool fields_forward(const struct source_config *config, struct header_list *headers,
                    struct text peer, bool for_cache, struct error *error);

/* Whether the name is in a list that ends in NULL, in any case. The list may be NULL. */
bool fields_is_listed(const char *const *names, struct text name);
