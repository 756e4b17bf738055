/* The map's files. cmake/embed.cmake makes the table from page/ and from the system's Leaflet. */
#pragma once

#include <stddef.h>

struct web_asset {
    const char *name; /* NULL ends the table */
    const char *content_type;
    const unsigned char *bytes;
    size_t length;
};

extern const struct web_asset web_assets[];
