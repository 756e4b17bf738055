#include "sim/proactive/index_cache.h"

#include "evr/base/array.h"

#include <stdlib.h>

static enum index_opening open_entry(void *context, const struct index_entry *entry,
                                     struct index_entry_list *below)
{
    struct holdings *holdings = context;
    /* A cached node lists the finest entries known, so a part among them cannot be opened. */
    struct holding *node =
        entry->kind == INDEX_NODE ? holdings_find(holdings, entry->number) : NULL;
    if (!node) {
        return INDEX_MISSING;
    }
    holdings_use(holdings, node);
    for (size_t i = 0; i < node->entries.count; i++) {
        if (!array_push(below, node->entries.items[i])) {
            return INDEX_OUT_OF_MEMORY;
        }
    }
    return INDEX_OPENED;
}

static const struct feature *find_object(void *context, uint64_t number)
{
    const struct holding *object = holdings_find(context, number);
    return object ? object->features.items[0] : NULL;
}

struct index_source index_cache_source(struct holdings *holdings)
{
    return (struct index_source){holdings, open_entry, find_object};
}

/* The order in which a descent of the partition tree meets them: a part, then what it covers. */
static int compare_entries(const void *first, const void *second)
{
    uint32_t a = ((const struct index_entry *)first)->code;
    uint32_t b = ((const struct index_entry *)second)->code;
    uint32_t a_aligned = a << __builtin_clz(a);
    uint32_t b_aligned = b << __builtin_clz(b);
    if (a_aligned != b_aligned) {
        return a_aligned < b_aligned ? -1 : 1;
    }
    return (a > b) - (a < b);
}

/* Adds entries to a node, and keeps the finer wherever old and new overlap. */
static bool refine(struct index_entry_list *entries, const struct index_entry *added, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        if (!array_push(entries, added[i])) {
            return false;
        }
    }
    if (entries->count > 1) {
        qsort(entries->items, entries->count, sizeof(*entries->items), compare_entries);
    }
    size_t kept = 0;
    for (size_t i = 0; i < entries->count; i++) {
        if (i + 1 == entries->count ||
            !index_code_covers(entries->items[i].code, entries->items[i + 1].code)) {
            entries->items[kept++] = entries->items[i];
        }
    }
    entries->count = kept;
    return true;
}

static struct holding *admit(struct holdings *holdings, uint64_t number, unsigned fanout)
{
    struct holding *parent =
        number == INDEX_ROOT ? NULL : holdings_find(holdings, index_parent(number, fanout));
    return holdings_admit(holdings, number, parent);
}

static bool store_node(struct holdings *holdings, const struct remainder_reply *reply,
                       struct index_form form)
{
    struct holding *node = admit(holdings, form.number, reply->fanout);
    if (!node || (form.count > 0 &&
                  !refine(&node->entries, &reply->entries.items[form.first], form.count))) {
        return false;
    }
    struct box box = BOX_EMPTY;
    for (size_t i = 0; i < node->entries.count; i++) {
        box = box_union(box, node->entries.items[i].box);
    }
    holdings_resize(holdings, node, box,
                    COST_NUMBER_BYTES + node->entries.count * COST_ENTRY_BYTES);
    return true;
}

static bool store_object(struct holdings *holdings, struct index_object object, unsigned fanout,
                         struct object_sizes sizes)
{
    struct holding *item = admit(holdings, object.number, fanout);
    if (!item || item->features.count > 0) {
        return item != NULL;
    }
    holdings_resize(holdings, item, feature_bounds(object.feature),
                    object_size(sizes, object.feature));
    return feature_list_add(&item->features, feature_retain(object.feature));
}

bool index_cache_store(struct holdings *holdings, const struct remainder_reply *reply,
                       struct object_sizes sizes)
{
    bool ok = true;
    for (size_t i = 0; ok && i < reply->forms.count; i++) {
        ok = store_node(holdings, reply, reply->forms.items[i]);
    }
    for (size_t i = 0; ok && i < reply->objects.count; i++) {
        struct index_object object = reply->objects.items[i];
        ok = !object.feature || store_object(holdings, object, reply->fanout, sizes);
    }
    if (!ok) {
        holdings_free(holdings);
    }
    return ok && holdings_trim(holdings);
}

size_t index_cache_index_bytes(const struct holdings *holdings)
{
    size_t bytes = 0;
    for (size_t i = 0; i < holdings->count; i++) {
        bytes += holdings->items[i]->features.count == 0 ? holdings->items[i]->use.bytes : 0;
    }
    return bytes;
}
