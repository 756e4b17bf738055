#include "upstream/backends/profile.h"

#include "evr/base/array.h"

#include <stdlib.h>

struct profile profile_empty(void)
{
    return (struct profile){.extent = BOX_EMPTY};
}

void profile_clear(struct profile *profile)
{
    for (size_t i = 0; i < profile->fields.count; i++) {
        free(profile->fields.items[i].name);
    }
    free(profile->fields.items);
    free(profile->order_field);
    free(profile->geometry_field);
    free(profile->format);
    *profile = profile_empty();
}

bool profile_add_field(struct profile *profile, struct text name, enum field_type type)
{
    struct field field = {text_copy(name), type};
    if (field.name && array_push(&profile->fields, field)) {
        return true;
    }
    free(field.name);
    return false;
}

const struct field *profile_field(const struct profile *profile, struct text name)
{
    for (size_t i = 0; i < profile->fields.count; i++) {
        if (text_is(name, profile->fields.items[i].name)) {
            return &profile->fields.items[i];
        }
    }
    return NULL;
}

bool profile_set(char **member, struct text value)
{
    free(*member);
    *member = text_copy(value);
    return *member != NULL;
}
