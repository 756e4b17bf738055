/* The settings that say where features come from. */
#pragma once

#include "proxy/config/setting.h"
#include "upstream/backends/settings.h"

/* struct backend_settings, in a collection. `crs` and `max_answer` are rows of space_table. */
extern const struct setting_table backend_table;
/* struct http_site_settings, in a collection and in a route. */
extern const struct setting_table site_table;
