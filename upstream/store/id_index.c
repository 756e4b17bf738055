#include "upstream/store/id_index.h"

#include "evr/base/json.h"

#include <float.h>
#include <stdio.h>

/* Room for any id that a feature can have, so that a lookup needs no memory. */
#define LONGEST_ID UINT16_MAX

static __attribute__((noinline)) uint64_t hash_escaped_string(struct text id)
{
    char storage[LONGEST_ID + 1];
    struct buffer plain = buffer_on(storage, sizeof(storage));
    json_read_string(id, &plain);
    uint64_t hash = table_hash(buffer_text(&plain), 0);
    buffer_free(&plain);
    return hash;
}

/* By its digits: thousands of consecutive integers this large can share one double. */
static uint64_t hash_large_number(struct text id, double number)
{
    char digits[DBL_MAX_10_EXP + 3];
    if (memchr(id.bytes, '.', id.length) || memchr(id.bytes, 'e', id.length) ||
        memchr(id.bytes, 'E', id.length)) {
        snprintf(digits, sizeof(digits), "%.0f", number);
        id = text_of(digits);
    }
    return table_hash(id, 1);
}

/* Equal for equal ids however they are spelled, such as 1 and 1.0. */
static uint64_t hash_id(struct text id)
{
    if (json_kind_of(id) == JSON_KIND_STRING) {
        return memchr(id.bytes, '\\', id.length)
                   ? hash_escaped_string(id)
                   : table_hash((struct text){id.bytes + 1, id.length - 2}, 0);
    }
    double number = 0;
    if (!json_read_number(id, &number) || number == 0) {
        number = 0; /* not -0 */
    }
    if (fabs(number) >= 0x1p53) {
        return hash_large_number(id, number);
    }
    return table_hash((struct text){(const char *)&number, sizeof(number)}, 1);
}

static uint64_t hash_feature(const struct feature *feature)
{
    struct text id = feature_id(feature);
    return id.bytes ? hash_id(id) : table_hash(feature_json(feature), 2);
}

struct feature *id_index_find(const struct table *index, struct text id)
{
    enum json_kind kind = json_kind_of(id);
    if (kind != JSON_KIND_STRING && kind != JSON_KIND_NUMBER) {
        return NULL;
    }
    uint64_t hash = hash_id(id);
    size_t probe = 0;
    struct feature *feature = table_find(index, hash, &probe);
    while (feature && feature_compare_ids(feature_id(feature), id) != 0) {
        feature = table_find(index, hash, &probe);
    }
    return feature;
}

bool id_index_add(struct table *index, struct feature *feature)
{
    return table_insert(index, hash_feature(feature), feature);
}

void id_index_remove(struct table *index, const struct feature *feature)
{
    table_remove(index, hash_feature(feature), feature);
}
