/* What comes from the broker: a reply to a request, or a message of the stream. */
#pragma once

#include "evr/base/error.h"
#include "evr/base/text.h"

#include <stdint.h>

struct letter {
    struct letter *next;
    struct text data;

    /* A reply. */
    struct text token; /* as given with the request; absent in a message of the stream */
    unsigned status;   /* the server's, in place of data; or 0 */

    /* A message of the stream. */
    struct text subject;
    struct text consumer;
    struct text id;
    uint64_t sequence; /* in the stream */
    uint64_t delivery; /* counts the consumer's deliveries, from 1 */
    int64_t stored_ns; /* since 1970, by the server's clock */
    bool overdue;      /* it was stored after the deadline that its publisher set */

    struct error fault; /* why it could not be applied as written, if it could not */
    char bytes[];
};

/* Start from {0}. */
struct letter_list {
    struct letter *first;
    struct letter *last;
    size_t count;
};

/* A letter that owns copies of the draft's slices; free it with free(). NULL without memory. */
struct letter *letter_copy(const struct letter *draft);

void letter_list_push(struct letter_list *list, struct letter *letter);
/* NULL if the list is empty. */
struct letter *letter_list_pop(struct letter_list *list);
void letter_list_free(struct letter_list *list);
