/* How a feature's bytes are laid out; private to the feature module. */
#pragma once

#include "evr/base/json.h"
#include "evr/query/feature.h"

#define FEATURE_OPENING "{\"type\":\"Feature\""
#define FEATURE_ID ",\"id\":"
#define FEATURE_GEOMETRY ",\"geometry\":"
#define FEATURE_PROPERTIES ",\"properties\":"

/* In the order of answers. */
enum id_class {
    ID_NUMBER,
    ID_STRING,
    ID_ABSENT,
};

static inline enum id_class id_class_of(struct text id)
{
    enum json_kind kind = json_kind_of(id);
    return kind == JSON_KIND_NUMBER ? ID_NUMBER : kind == JSON_KIND_STRING ? ID_STRING : ID_ABSENT;
}

static inline size_t feature_allocation_size(size_t length)
{
    return offsetof(struct feature, json) + length;
}
