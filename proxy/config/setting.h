/*
 * A setting is declared once, as a row of a table (tables/). The YAML reader, the flags, the check
 * for what a reload has changed, and docs/configuration.md all follow from the rows.
 */
#pragma once

#include "evr/base/buffer.h"
#include "evr/base/error.h"

#define SETTING_MAX_ITEMS 256

/* With the type of the member that it fills. The configuration owns what pointers point to. */
enum setting_type {
    SETTING_SWITCH,  /* bool */
    SETTING_COUNT,   /* size_t */
    SETTING_BYTES,   /* size_t, written 4096, 64K, 256M or 2G */
    SETTING_NUMBER,  /* double */
    SETTING_SECONDS, /* double, written 300, 250ms, 30s, 5m, 2h or 1d */
    SETTING_CHOICE,  /* an enum: the index in `choices` */
    SETTING_STRING,  /* const char * */
    SETTING_PATH,    /* const char *, relative to the configuration file */
    SETTING_LIST,    /* const char *const *, ending in NULL; NULL if empty. One item needs no [] */
    SETTING_HEADERS, /* const struct header_list *, from a mapping; NULL if empty */
};

// NOLINTNEXTLINE(clang-analyzer-optin.performance.Padding): in the order in which a row reads
struct setting {
    const char
        *name; /* the key; "tls.key" is the key `key` in the mapping `tls`. NULL ends a table */
    enum setting_type type;
    size_t offset;       /* of the member, in the table's struct */
    const char *help;    /* sentences, in Markdown */
    const char *initial; /* the default, as it would be written; NULL keeps the table's */
    double minimum;      /* inclusive; if both are 0, anything that is not negative */
    double maximum;
    const char *unit;           /* for the docs, where the type does not imply one */
    const char *const *choices; /* ends in NULL */
    bool required;
    bool secret;  /* no message shows its value */
    bool restart; /* a reload cannot change it */
};

/* The first three members of a row: {SETTING("ttl", SECONDS, struct space_settings, ttl_s), ...} */
#define SETTING(key, kind, owner, member)                                                          \
    .name = (key), .type = SETTING_##kind, .offset = offsetof(owner, member)

struct setting_table {
    const char *title; /* its heading in the docs */
    const struct setting *rows;
    /* Optional: sets the zeroed struct's defaults, before each row's `initial`. */
    void (*defaults)(void *settings);
    /* Optional: checks the finished struct as a whole. The reader adds the file and the line. */
    bool (*check)(const void *settings, struct error *error);
};

/* Holds the strings and lists that settings point to. Start from {0}. */
struct setting_memory {
    struct setting_block *blocks;
    struct header_block *headers;
};

/* Zeroed; NULL without memory. */
void *setting_allocate(struct setting_memory *memory, size_t size);
char *setting_copy(struct setting_memory *memory, struct text text);
void setting_memory_free(struct setting_memory *memory);

/* Sets a row's member from one scalar. To a list it adds an item, and to headers "Name: value". */
bool setting_parse(const struct setting *row, void *settings, struct text value,
                   struct setting_memory *memory, struct error *error);

/* Appends the value as it would be written; nothing if it has none. */
void setting_write(struct buffer *out, const struct setting *row, const void *settings);

/* Appends a value of the row's numeric type, with its suffix. */
void setting_write_number(struct buffer *out, const struct setting *row, double number);
