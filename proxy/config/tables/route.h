/* The settings of an opaque route. */
#pragma once

#include "proxy/config/setting.h"

struct route_settings {
    const char *url;
};

extern const struct setting_table route_table;
