/* The top-level settings under fleet. */
#pragma once

#include "proxy/config/setting.h"

struct fleet_settings {
    const char *const *nats;
};

extern const struct setting_table fleet_table;
