/* A collection's settings for updates, reports and forecasts. */
#pragma once

#include "proxy/coherence/settings.h"
#include "proxy/config/setting.h"

extern const struct setting_table coherence_table; /* struct coherence_settings */
