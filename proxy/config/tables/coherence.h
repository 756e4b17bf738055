/* A collection's settings for updates, reports and forecasts. */
#pragma once

#include "proxy/config/setting.h"

struct coherence_settings {
    double broadcast_interval_s;
};

extern const struct setting_table coherence_table;
