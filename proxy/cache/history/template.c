#include "proxy/cache/history/template.h"

#include "evr/base/array.h"

#include <stdlib.h>
#include <xxhash.h>

static void write_sized(struct buffer *out, struct text text)
{
    buffer_append(out, (struct text){(const char *)&text.length, sizeof text.length});
    buffer_append(out, text);
}

void template_write_key(struct buffer *out, const struct query *query, struct text partition,
                        struct text opaque_key)
{
    write_sized(out, partition);
    write_sized(out, opaque_key);
    query_write_template(out, query);
}

struct query_template *template_find(const struct space *space, struct text key)
{
    uint64_t hash = table_hash(key, space->cache->seed);
    struct query_template *found;
    size_t probe = 0;
    while ((found = table_find(&space->templates, hash, &probe)) && !text_equal(found->key, key)) {
    }
    return found;
}

bool template_digest(const struct space *space, const struct template_name *name,
                     struct feature *const *features, size_t count, struct text identity,
                     struct digest *digest)
{
    char storage[4096];
    struct buffer all = buffer_on(storage, sizeof storage);
    write_sized(&all, name->key);
    buffer_append(&all, identity);
    for (size_t i = 0; i < count; i++) {
        feature_write(&all, features[i], name->query->properties, NAN);
    }
    XXH128_hash_t hash = XXH3_128bits_withSeed(all.bytes, all.length, space->cache->seed);
    *digest = (struct digest){hash.low64, hash.high64};
    bool sound = !all.failed;
    buffer_free(&all);
    return sound;
}

static void free_template(struct query_template *owner)
{
    query_free(&owner->query);
    free(owner->description);
    free(owner);
}

static struct query_template *new_template(const struct template_name *name)
{
    struct query_template *owner = calloc(1, sizeof *owner + name->key.length);
    if (!owner) {
        return NULL;
    }
    owner->key =
        (struct text){memcpy(owner + 1, name->key.bytes, name->key.length), name->key.length};
    owner->opaque = name->opaque_key.bytes != NULL;
    owner->partitioned = name->partitioned;
    struct buffer description = {0};
    if (owner->opaque) {
        buffer_append(&description, name->opaque_key);
    } else {
        query_describe(&description, name->query);
    }
    owner->bytes = allocation_bytes(sizeof *owner + name->key.length) +
                   allocation_bytes(description.capacity) + filter_bytes(name->query->filter) +
                   allocation_bytes(text_of(name->query->properties).length);
    owner->description = buffer_take(&description);
    if (!owner->description || !query_copy(&owner->query, name->query)) {
        free_template(owner);
        return NULL;
    }
    return owner;
}

static struct query_template *open_template(struct space *space, const struct template_name *name)
{
    struct query_template *owner = template_find(space, name->key);
    if (owner || !(owner = new_template(name))) {
        return owner;
    }
    owner->hash = table_hash(name->key, space->cache->seed);
    if (!directory_insert(space->cache, &space->templates, owner->hash, owner)) {
        free_template(owner);
        return NULL;
    }
    space->cache->stats.bytes += owner->bytes;
    return owner;
}

static void leave_template(struct space *space, struct cached_answer *answer)
{
    struct cache *cache = space->cache;
    struct query_template *owner = answer->owner;
    answer->owner = NULL;
    index_remove(cache, &owner->answers, answer->entry.box, answer);
    directory_remove(cache, &owner->by_digest, answer->digest.low, answer);
    if (owner->answers.count == 0) {
        directory_remove(cache, &space->templates, owner->hash, owner);
        cache->stats.bytes -= owner->bytes + owner->answers.bytes;
        rtree_free(&owner->answers);
        free_template(owner);
    }
}

static void unlink_answer(struct entry *entry)
{
    leave_template(entry->space, cached_answer_of(entry));
}

static void destroy_answer(struct entry *entry)
{
    region_release(cached_answer_of(entry)->region);
    estimate_release(cached_answer_of(entry)->estimate);
    region_release(cached_answer_of(entry)->drawing);
    free(entry);
}

static const struct entry_kind answer_kind = {unlink_answer, destroy_answer};

static size_t allocation_size(size_t feature_count, size_t payload_length)
{
    return sizeof(struct cached_answer) + feature_count * sizeof(struct feature *) + payload_length;
}

struct cached_answer *cached_answer_new(struct feature *const *features, size_t count,
                                        struct text payload)
{
    struct cached_answer *answer = calloc(1, allocation_size(count, payload.length));
    if (!answer) {
        return NULL;
    }
    struct entry *entry = &answer->entry;
    atomic_init(&entry->references, 1);
    entry->kind = &answer_kind;
    entry->features = (struct feature **)(answer + 1);
    entry->feature_count = count;
    for (size_t i = 0; i < count; i++) {
        entry->features[i] = feature_retain(features[i]);
    }
    answer->payload = (struct text){(const char *)(entry->features + count), payload.length};
    if (payload.length > 0) {
        memcpy(entry->features + count, payload.bytes, payload.length);
    }
    return answer;
}

bool cached_answer_holds_at(const struct cached_answer *answer, struct point position)
{
    return answer->region ? region_contains(answer->region, position)
                          : estimate_contains(answer->estimate, position);
}

static size_t answer_bytes(const struct cached_answer *answer)
{
    return allocation_bytes(allocation_size(answer->entry.feature_count, answer->payload.length)) +
           (answer->region ? region_bytes(answer->region) : estimate_bytes(answer->estimate)) +
           (answer->drawing ? region_bytes(answer->drawing) : 0);
}

bool cached_answer_store(struct space *space, const struct template_name *name,
                         struct cached_answer *answer)
{
    struct entry *entry = &answer->entry;
    entry->evidence = answer->region ? EVIDENCE_UPSTREAM : EVIDENCE_HISTORY;
    entry->box = answer->region ? region_bounds(answer->region) : estimate_bounds(answer->estimate);
    entry->bytes = answer_bytes(answer);
    struct query_template *owner = answer->owner = open_template(space, name);
    if (!owner) {
        return false;
    }
    if (!index_insert(space->cache, &owner->answers, entry->box, answer) ||
        (answer->is_hull &&
         !directory_insert(space->cache, &owner->by_digest, answer->digest.low, answer)) ||
        !entry_store(space, entry)) {
        leave_template(space, answer);
        return false;
    }
    return true;
}

bool cached_answer_grow(struct cached_answer *answer, struct estimate *estimate,
                        const struct area *more_ground)
{
    struct entry *entry = &answer->entry;
    struct cache *cache = entry->space->cache;
    estimate_release(answer->estimate);
    answer->estimate = estimate;
    region_release(answer->drawing);
    answer->drawing = NULL;
    answer->drawn = false;
    struct box bounds = estimate_bounds(estimate);
    if (!box_equal(bounds, entry->box)) {
        if (!index_insert(cache, &answer->owner->answers, bounds, answer)) {
            entry_drop(entry);
            return false;
        }
        index_remove(cache, &answer->owner->answers, entry->box, answer);
        entry->box = bounds;
    }
    return entry_resize(entry, area_union(&entry->ground, more_ground), answer_bytes(answer));
}

void cached_answer_keep_drawing(struct cached_answer *answer, const struct estimate *estimate,
                                const struct region *drawing)
{
    if (answer->entry.space && answer->estimate == estimate && !answer->drawn) {
        answer->drawn = true;
        answer->drawing = drawing ? region_retain(drawing) : NULL;
        entry_resize(&answer->entry, answer->entry.ground, answer_bytes(answer));
    }
}

static bool take_first(void *first, const struct rtree_entry *found)
{
    *(struct entry **)first = found->item;
    return false;
}

void template_drop(struct query_template *owner)
{
    /* The last answer takes the template with it. */
    for (size_t left = owner->answers.count; left > 0; left--) {
        struct entry *first = NULL;
        rtree_search(&owner->answers, rtree_bounds(&owner->answers), take_first, &first);
        entry_drop(first);
    }
}
