/* The top-level settings of the admin map. */
#pragma once

#include "proxy/config/setting.h"

struct map_settings {
    const char *tile_url;
};

extern const struct setting_table map_table;
