/* The top-level settings of the admin map. */
#pragma once

#include "proxy/config/setting.h"

struct map_settings {
    const char *tile_url;
    const char *tile_attribution;
};

extern const struct setting_table map_table;

/* Appends the tile server as a source in a Content-Security-Policy. `tile_url` must be set. */
void map_write_tile_source(struct buffer *out, const struct map_settings *settings);
