/* What a server says about itself. Immutable once discovery has published it. */
#pragma once

#include "evr/base/error.h"
#include "evr/base/text.h"
#include "evr/geo/box.h"

enum field_type {
    FIELD_OTHER,
    FIELD_STRING,
    FIELD_INTEGER,
};

struct field {
    char *name;
    enum field_type type;
};

struct field_list {
    struct field *items;
    size_t count;
    size_t capacity;
};

struct profile {
    /* It bounds what is asked for, but proves nothing: servers state caps that they do not keep. */
    size_t cap; /* 0 if not stated */
    struct box extent;
    bool takes_filters;
    struct field_list fields;
    char *order_field;    /* arcgis: the object id */
    char *geometry_field; /* wfs */
    bool is_mapserver;    /* wfs */
    char *format;         /* wfs, arcgis: what to ask for, if not the usual */
    bool pages;           /* arcgis */
    bool flags_cuts;      /* arcgis: a reply without the flag is whole */
    struct error fault;   /* if set, the settings contradict the server, and no fetch is made */
};

struct profile profile_empty(void);
void profile_clear(struct profile *profile);

/* False without memory. */
bool profile_add_field(struct profile *profile, struct text name, enum field_type type);

/* NULL if there is none of that name. */
const struct field *profile_field(const struct profile *profile, struct text name);

/* Replaces one of the profile's strings with a copy. False without memory. */
bool profile_set(char **member, struct text value);
