/* The semantic cache: answers with their validity regions, grouped by query template. */
#pragma once

#include "evr/region/estimate.h"
#include "proxy/cache/core/entry.h"

/* Exists while it has answers. */
struct query_template {
    struct text key;
    uint64_t hash;
    struct query query; /* for its filter and properties */
    char *description;
    bool opaque;
    bool partitioned;
    struct rtree answers;   /* by the bounds of their regions */
    struct table by_digest; /* the hull estimates, whose witnesses may be anywhere */
    size_t bytes;
};

/* An answer and where it holds. It has a region or an estimate. */
struct cached_answer {
    struct entry entry;
    struct query_template *owner; /* while it is stored */
    struct digest digest;
    struct text payload;
    struct region *region;
    struct estimate *estimate; /* replaced as it grows, so read it under a lock */
    struct region *drawing;    /* the estimate for clients, once `drawn`; also under a lock */
    bool drawn;
    bool is_hull;
};

static inline struct cached_answer *cached_answer_of(struct entry *entry)
{
    return (struct cached_answer *)entry;
}

/* What names a template. */
struct template_name {
    struct text key;
    const struct query *query;
    struct text opaque_key;
    bool partitioned;
};

/* Appends the key that tells a query's template from all others in a space. */
void template_write_key(struct buffer *out, const struct query *query, struct text partition,
                        struct text opaque_key);

/* Under either lock. */
struct query_template *template_find(const struct space *space, struct text key);

/* Equal for equal answers to one template. False without memory. */
bool template_digest(const struct space *space, const struct template_name *name,
                     struct feature *const *features, size_t count, struct text identity,
                     struct digest *digest);

/* With references to the features and a copy of the payload; the caller fills in the rest. */
struct cached_answer *cached_answer_new(struct feature *const *features, size_t count,
                                        struct text payload);

bool cached_answer_holds_at(const struct cached_answer *answer, struct point position);

/* The rest need the write lock, and return false without memory. */

bool cached_answer_store(struct space *space, const struct template_name *name,
                         struct cached_answer *answer);

/* Takes over a grown estimate. When it fails, the answer has been dropped. */
bool cached_answer_grow(struct cached_answer *answer, struct estimate *estimate,
                        const struct area *more_ground);

/* Keeps the drawing (or NULL) of this estimate, if the answer still has that. */
void cached_answer_keep_drawing(struct cached_answer *answer, const struct estimate *estimate,
                                const struct region *drawing);

/* Drops all its answers, and so the template. */
void template_drop(struct query_template *owner);
